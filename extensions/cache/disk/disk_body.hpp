#pragma once

#include "extensions/cache/disk/format.hpp"

namespace hc::cache {

/// A body in a region. It keeps the region's file open, so it can be read even once the region has been
/// dropped.
struct DiskBody final : pages::BodySource {
  DiskBody(Folder& in, RegionFilesPtr region, const Place& at, std::uint64_t of)
      : folder(in), files(std::move(region)), place(at), fetch(of) {}

  void read(ByteCount offset, ByteCount most, Done done) const override {
    if (Bytes bytes = read_now(offset, most); !bytes.empty())
      return folder.back([done = std::move(done), bytes = std::move(bytes)] { done(bytes); });
    read_aside(offset, most, [&home = folder, done = std::move(done)](Bytes bytes) {
      home.back([done, bytes = std::move(bytes)] { done(bytes); });
    });
  }

  Bytes read_now(ByteCount offset, ByteCount most) const override {
    return files ? read_body(*files, place, offset, most, File::Waiting::never) : Bytes();
  }

  void read_aside(ByteCount offset, ByteCount most, const Done& done) const override {
    folder.aside([region = files, at = place, offset, most, done] {
      done(region ? read_body(*region, at, offset, most, File::Waiting::allowed) : Bytes());
    });
  }

  bool is_out_of_reach() const override { return files && files->is_out_of_reach; }

  Folder& folder;
  /// Null if the region had gone already.
  RegionFilesPtr files;
  Place place;
  /// Page::fetch of the body's page.
  std::uint64_t fetch;
};

}  // namespace hc::cache
