#include "lab/demand_log.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <filesystem>

#include "base/error.hpp"

namespace hc::lab {

void DemandLog::spill() {
  if (is_whole_ && batches_ == 0) {
    std::error_code error;
    file_ = io::Descriptor(
        open(std::filesystem::temp_directory_path(error).c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600));
  }
  constexpr auto kBytes = static_cast<ssize_t>(kBatch * sizeof(Entry));
  is_whole_ = is_whole_ && write(file_.get(), latest_.data(), kBytes) == kBytes;
  if (!is_whole_) file_ = io::Descriptor();
  ++batches_;
  latest_.clear();
}

void DemandLog::for_each(const std::function<void(std::span<const Entry>)>& visit) const {
  constexpr auto kBytes = static_cast<ssize_t>(kBatch * sizeof(Entry));
  std::vector<Entry> entries(batches_ > 0 ? kBatch : 0);
  for (std::uint64_t batch = 0; batch < batches_; ++batch) {
    if (pread(file_.get(), entries.data(), kBytes, static_cast<off_t>(batch) * kBytes) != kBytes)
      throw Error("the temporary copy of the trace cannot be read");
    visit(entries);
  }
  visit(latest_);
}

}  // namespace hc::lab
