#include "extensions/cache/disk/disk_body.hpp"

#include "extensions/cache/disk/trust.hpp"

namespace hc::cache {
namespace {

/// Regions of different disks have different seeds, so one table serves the process.
Trust& trust() {
  static Trust table;
  return table;
}

}  // namespace

void DiskBody::read(ByteCount offset, ByteCount most, Done done) const {
  if (Bytes bytes = read_now(offset, most); !bytes.empty())
    return folder_.back([done = std::move(done), bytes = std::move(bytes)] { done(bytes); });
  read_aside(offset, most, [&home = folder_, done = std::move(done)](Bytes bytes) {
    home.back([done, bytes = std::move(bytes)] { done(bytes); });
  });
}

void DiskBody::read_aside(ByteCount offset, ByteCount most, const Done& done) const {
  folder_.aside([body = *this, offset, most, done] {
    done(body.read_and_trust(offset, most, File::Waiting::allowed));
  });
}

/// `piece` is the offset in the body at which a piece starts.
bool DiskBody::can_be_trusted(ByteCount piece) const { return place_.size - piece >= Trust::kLeastPiece; }

Bytes DiskBody::read_and_trust(ByteCount offset, ByteCount most, File::Waiting waiting) const {
  Bytes bytes = files_ ? read_body(*files_, place_, offset, most, waiting) : Bytes();
  for (ByteCount piece = offset / kPiece * kPiece; !bytes.empty() && piece < offset + bytes.size();
       piece += kPiece) {
    if (can_be_trusted(piece))
      trust().note_verified(files_->seed, place_.offset + stored_size(piece), folder_.wall_time());
  }
  return bytes;
}

FileSpan DiskBody::span(ByteCount offset, ByteCount most) const {
  const ByteCount piece = offset / kPiece * kPiece;
  const ByteCount start = place_.offset + stored_size(piece);
  const int descriptor = files_ && files_->bodies ? files_->bodies->held_descriptor() : -1;
  if (descriptor < 0 || !can_be_trusted(piece) || !trust().holds(files_->seed, start, folder_.wall_time()))
    return {};
  return {files_, descriptor, start + offset - piece,
          std::min(most, std::min<ByteCount>(piece + kPiece, place_.size) - offset)};
}

}  // namespace hc::cache
