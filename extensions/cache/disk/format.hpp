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

  /// 0 for a page that is not there.
  RegionId region = 0;
  /// Its record's number in the region.
  std::uint32_t record = kNoRecord;
  std::uint32_t offset = 0;
  std::uint32_t size = 0;
};

inline constexpr ByteCount kLargestBody = 1024 * kMiB;

std::string bodies_name(RegionId region);
std::string index_name(RegionId region);
/// 0 for a name that is neither.
RegionId region_named(std::string_view file);

/// A region's bodies, which stay open. Whoever reads them knows that the writing thread has opened them.
struct RegionFiles {
  RegionFiles(RegionId region, std::uint64_t epoch);
  /// Opens the bodies unless they are open, and returns the index. Throws Error.
  FilePtr open(Folder& folder);

  RegionId id;
  /// Of its checksums. Clients cannot know it, so no page can pass for a record, here or in another region.
  std::uint64_t seed;
  FilePtr bodies;
  /// The latest read that could wait was failed by the system, which says nothing of the bodies.
  mutable std::atomic<bool> is_out_of_reach = false;
};

using RegionFilesPtr = std::shared_ptr<RegionFiles>;

/// With its checksums.
ByteCount stored_size(ByteCount body);
void append_body(std::string& out, std::span<const Bytes> body, std::uint64_t seed, ByteCount offset);
/// A part of a body, or none if it is damaged or cannot be read in this way.
Bytes read_body(const RegionFiles& files, const Place& place, ByteCount offset, ByteCount most,
                File::Waiting waiting);

/// What an index says of a page.
struct Record {
  Place place;
  std::string key;
  std::string site;
  std::string selector;
  http::Response response;
  /// Since 1970.
  Duration born{};
  std::uint64_t fetch = 0;
  double cost = 0;
  Duration fetch_time{};
  /// Something other than HTTP decided how long it is fresh, so after a restart it must be validated.
  bool has_expiry = false;
};

void append_index_record(std::string& out, const pages::Page& page, const Place& place, Duration born,
                         std::uint64_t seed);
/// Nothing if it is malformed. Its response has no rules yet, but for `is_http_1_0`.
std::optional<Record> parse_record(std::string_view content, RegionId region);

struct RegionIndex {
  std::vector<Record> records;
  /// The stretches of it that are no sound record.
  std::uint64_t damaged = 0;
  /// Why the system could not read it, which may pass.
  std::string problem;
};

/// Waits for the disk.
RegionIndex read_index(Folder& folder, RegionFiles& files, ByteCount size);

}  // namespace hc::cache
