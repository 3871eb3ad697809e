#pragma once

#include "extensions/cache/disk/format.hpp"

namespace hc::cache {

/// A body in a region. It keeps the region's file open, so it can be read even once the region has been
/// dropped.
class DiskBody final : public pages::BodySource {
 public:
  /// `files` is null if the region has gone already. `fetch` is the Page::fetch of the body's page.
  DiskBody(Folder& folder, RegionFilesPtr files, const Place& place, std::uint64_t fetch)
      : folder_(folder), files_(std::move(files)), place_(place), fetch_(fetch) {}

  std::uint64_t fetch() const { return fetch_; }

  void read(ByteCount offset, ByteCount most, Done done) const override;
  Bytes read_now(ByteCount offset, ByteCount most) const override {
    return read_and_trust(offset, most, File::Waiting::never);
  }
  void read_aside(ByteCount offset, ByteCount most, const Done& done) const override;
  /// Up to the end of one piece, which must have passed its checksum within the last minute.
  FileSpan span(ByteCount offset, ByteCount most) const override;
  bool is_out_of_reach() const override { return files_ && files_->is_out_of_reach; }

 private:
  Bytes read_and_trust(ByteCount offset, ByteCount most, File::Waiting waiting) const;
  bool can_be_trusted(ByteCount piece) const;

  Folder& folder_;
  RegionFilesPtr files_;
  Place place_;
  std::uint64_t fetch_;
};

}  // namespace hc::cache
