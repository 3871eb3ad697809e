// Numbers and texts as the bytes of a stored format, and records with checksums.
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <limits>
#include <string>
#include <string_view>

namespace hc {

/// A number takes seven bits a byte, the lowest first. A text is its length and its bytes.
void pack(std::string& out, std::uint64_t number);
void pack(std::string& out, std::string_view text);

template <class... Parts>
void pack_all(std::string& out, const Parts&... parts) {
  (pack(out, parts), ...);
}

/// Reads what `pack` wrote, from bytes that must outlive the unpacker and its texts. Each read throws Error
/// if the bytes end too soon, or a number is too large.
class Unpacker {
 public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}

  bool empty() const { return rest_.empty(); }
  std::uint64_t number(std::uint64_t most = std::numeric_limits<std::uint64_t>::max());
  template <std::unsigned_integral T>
  T as() {
    return static_cast<T>(number(std::numeric_limits<T>::max()));
  }
  std::string_view text();

 private:
  std::string_view rest_;
};

/// Appends `content` with its length and a checksum, which `scan_records` accepts only with the same seed.
void append_record(std::string& out, std::string_view content, std::uint64_t seed);
/// Visits every sound record, and searches past damage for the next. Returns false if the bytes end in
/// damage.
bool scan_records(std::string_view bytes, std::uint64_t seed,
                  const std::function<void(std::string_view content, bool follows_damage)>& visit);

}  // namespace hc
