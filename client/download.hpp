#pragma once

#include <cstdint>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <string_view>

namespace hc::client {

/// Where a fetched body goes. A file gets its name only once the body is whole, so a failure leaves no
/// partial file under that name, and leaves an earlier file as it was. The same holds after a signal such as
/// SIGINT, unless the program handles the signal itself. Every method throws Error if it cannot write.
class Download {
 public:
  enum class Order : std::uint8_t {
    first_to_last,
    /// What is meant for a pipe or a device waits in a temporary file until `finish`.
    any
  };

  /// An empty path, or "-", is standard output.
  explicit Download(std::filesystem::path path, Order order = Order::first_to_last);
  Download(const Download&) = delete;
  Download& operator=(const Download&) = delete;
  ~Download();

  void write(std::string_view bytes);
  void finish();

  /// These three are for Order::any.
  void write_at(std::uint64_t offset, std::string_view bytes);
  void resize(std::uint64_t size);
  void read_back(const std::function<void(std::string_view)>& on_bytes);

 private:
  class Draft;
  using File = std::unique_ptr<std::FILE, int (*)(std::FILE*)>;

  std::FILE* destination() const { return file_ ? file_.get() : stdout; }
  std::FILE* working_file() const { return spool_ ? spool_.get() : destination(); }
  void put(std::FILE* file, std::string_view bytes) const;
  [[noreturn]] void fail(const std::FILE* file) const;

  std::filesystem::path path_;
  /// Null if the bytes go straight to their place, as for a device or a pipe.
  std::unique_ptr<Draft> draft_;
  File file_{nullptr, std::fclose};
  File spool_{nullptr, std::fclose};
};

}  // namespace hc::client
