// The two files of a region: its bodies, and its index with a record for each page. docs/disk.md has the
// bytes.
#pragma once

#include <atomic>
#include <optional>
#include <vector>

#include "base/folder.hpp"
#include "pages/page.hpp"

namespace hc::cache {

using RegionId = std::uint32_t;

/// Where a page is on the disk.
struct Place {
  static constexpr std::uint32_t kNoRecord = ~0U;
  static constexpr std::uint32_t kMostRecords = 1U << 22U;

  /// 0 for a page that is not on the disk.
  RegionId region = 0;
  /// The number of the page's record in the region.
  std::uint32_t record = kNoRecord;
  /// Where the body starts in the file of bodies, and its size without checksums.
  std::uint32_t offset = 0;
  std::uint32_t size = 0;
};

inline constexpr ByteCount kLargestBody = 1024 * kMiB;

std::string bodies_name(RegionId region);
std::string index_name(RegionId region);
/// The region of a file with one of those names; 0 for any other file.
RegionId region_named(std::string_view file);

/// A region's file of bodies, which stays open. Threads share it without a lock, since no body is read before
/// the file has been opened.
struct RegionFiles {
  RegionFiles(RegionId region, std::uint64_t epoch);
  /// Opens the file of bodies unless it is open, and returns the index file. Throws Error.
  FilePtr open(Folder& folder);

  RegionId id;
  /// The seed of the region's checksums. Clients cannot know it, so no page can pass for a record, here or in
  /// another region.
  std::uint64_t seed;
  FilePtr bodies;
  /// The latest read that could wait was failed by the system, which says nothing of the bodies.
  mutable std::atomic<bool> is_out_of_reach = false;
};

using RegionFilesPtr = std::shared_ptr<RegionFiles>;

/// A body has a checksum after each piece, so that a part can be read and checked alone.
inline constexpr ByteCount kPiece = 64 * kKiB;

/// What a body takes on the disk, with its checksums.
ByteCount stored_size(ByteCount body);
void append_body(std::string& out, std::span<const Bytes> body, std::uint64_t seed, ByteCount offset);
/// A part of a body. Empty if the part is damaged, or cannot be read with this `waiting`.
Bytes read_body(const RegionFiles& files, const Place& place, ByteCount offset, ByteCount most,
                File::Waiting waiting);

/// What an index says of a page.
struct Record {
  Place place;
  std::string key;
  std::string site;
  std::string selector;
  http::Response response;
  /// When the page's age was zero, since 1970.
  Duration born{};
  std::uint64_t fetch = 0;
  double cost = 0;
  Duration fetch_time{};
  /// Something other than HTTP decided how long the page is fresh, so after a restart it must be validated.
  bool has_expiry = false;
};

void append_index_record(std::string& out, const pages::Page& page, const Place& place, Duration born,
                         std::uint64_t seed);
/// Nothing if the record is malformed. The response has no terms yet, but for `is_http_1_0`.
std::optional<Record> parse_record(std::string_view content, RegionId region);

struct RegionIndex {
  std::vector<Record> records;
  /// How many stretches of the index are no sound record.
  std::uint64_t damaged = 0;
  /// Why the system could not read the index; the trouble may pass.
  std::string problem;
};

/// Waits for the disk.
RegionIndex read_index(Folder& folder, RegionFiles& files, ByteCount size);

}  // namespace hc::cache
