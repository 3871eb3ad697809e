#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "base/time.hpp"
#include "io/descriptor.hpp"

namespace hc::lab {

/// A trace's requests as numbers, in a temporary file that has no name. Once the last has been added, any
/// number of threads may read the log.
class DemandLog {
 public:
  struct Entry {
    Duration time{};
    std::uint32_t page = 0;
    /// kWriter for a write.
    std::uint32_t client = 0;
  };
  static constexpr std::uint32_t kWriter = UINT32_MAX;

  void add(const Entry& entry) {
    latest_.push_back(entry);
    if (latest_.size() == kBatch) spill();
  }
  /// False if the file could not be made or written, as on a full disk.
  bool is_whole() const { return is_whole_; }
  /// Gives `visit` all entries in order, some thousands at a time. The log must be whole. Throws Error.
  void for_each(const std::function<void(std::span<const Entry>)>& visit) const;

 private:
  static constexpr std::size_t kBatch = 8192;
  void spill();

  io::Descriptor file_;
  std::uint64_t batches_ = 0;
  /// The entries that are not yet in the file: fewer than a batch.
  std::vector<Entry> latest_;
  bool is_whole_ = true;
};

}  // namespace hc::lab
