#include "flows/flow.hpp"

#include "ee/capsule.hpp"

namespace hc::flows {

Bytes Flow::next(ByteCount most) {
  if (wanted() == 0 || most == 0) return {};
  Bytes bytes = source_->read(position_, wanted());
  const bool goes_whole = most == ee::kWholeBody && bytes.is_hollow();
  const ByteCount size = std::min<ByteCount>(bytes.size(), goes_whole ? left() : std::min(wanted(), most));
  if (!goes_whole) credit_ -= size;
  position_ += size;
  return size == bytes.size() ? bytes : bytes.slice(0, size);
}

FileSpan Flow::next_span() {
  if (wanted() == 0) return {};
  FileSpan span = source_->span(position_, wanted());
  credit_ -= span.size;
  position_ += span.size;
  return span;
}

}  // namespace hc::flows
