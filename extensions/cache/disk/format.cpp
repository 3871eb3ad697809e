#include "extensions/cache/disk/format.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

#include "base/checksum.hpp"
#include "base/error.hpp"
#include "base/packing.hpp"

namespace hc::cache {
namespace {

using Checksum = std::uint64_t;
constexpr ByteCount kLargestIndex = 64 * kMiB;
constexpr std::uint64_t kLongestTime = std::uint64_t{1} << 56U;
constexpr std::uint64_t kIsHttp10 = 1;
constexpr std::uint64_t kHasExpiry = 2;

std::uint64_t microseconds(Duration time) {
  return std::min(static_cast<std::uint64_t>(std::max(time, Duration(0)).count()), kLongestTime);
}

}  // namespace

std::string bodies_name(RegionId region) { return fmt::format("{:010}.bodies", region); }
std::string index_name(RegionId region) { return fmt::format("{:010}.index", region); }

RegionId region_named(std::string_view file) {
  const auto region = static_cast<RegionId>(http::parse_digits(file.substr(0, file.find('.'))).value_or(0));
  return file == bodies_name(region) || file == index_name(region) ? region : 0;
}

RegionFiles::RegionFiles(RegionId region, std::uint64_t epoch)
    : id(region), seed(quick_hash(index_name(region), epoch)) {}

FilePtr RegionFiles::open(Folder& folder) {
  if (!bodies) bodies = folder.open(bodies_name(id));
  return folder.open(index_name(id));
}

ByteCount stored_size(ByteCount body) { return body + (body + kPiece - 1) / kPiece * sizeof(Checksum); }

void append_body(std::string& out, std::span<const Bytes> body, std::uint64_t seed, ByteCount offset) {
  std::size_t start = out.size();
  const auto end_piece = [&] {
    const Checksum sum = checksum(std::string_view(out).substr(start), seed + offset);
    out.append(reinterpret_cast<const char*>(&sum), sizeof sum);
    offset += out.size() - std::exchange(start, out.size());
  };
  for (const Bytes& block : body) {
    for (std::string_view rest = block.view(); !rest.empty();) {
      const std::string_view part = rest.substr(0, start + kPiece - out.size());
      out += part;
      rest.remove_prefix(part.size());
      if (out.size() == start + kPiece) end_piece();
    }
  }
  if (out.size() != start) end_piece();
}

Bytes read_body(const RegionFiles& files, const Place& place, ByteCount offset, ByteCount most,
                File::Waiting waiting) {
  if (offset >= place.size || !files.bodies) return {};
  const ByteCount wanted = std::min(most, place.size - offset);
  const ByteCount first = offset / kPiece * kPiece;
  const ByteCount size =
      std::min<ByteCount>((offset + wanted + kPiece - 1) / kPiece * kPiece, place.size) - first;
  const auto buffer = std::make_shared_for_overwrite<char[]>(size);  // NOLINT(*-avoid-c-arrays)
  boost::container::small_vector<Checksum, 4> sums((size + kPiece - 1) / kPiece);
  boost::container::small_vector<std::span<char>, 8> parts;
  for (std::size_t i = 0; i < sums.size(); ++i) {
    parts.emplace_back(buffer.get() + i * kPiece, std::min(kPiece, size - i * kPiece));
    parts.emplace_back(reinterpret_cast<char*>(&sums[i]), sizeof(Checksum));
  }
  const ByteCount start = place.offset + stored_size(first);
  try {
    const bool is_whole = files.bodies->read(start, {parts.data(), parts.size()}, waiting);
    if (waiting == File::Waiting::allowed) files.is_out_of_reach = false;
    if (!is_whole) return {};
  } catch (const Error&) {
    files.is_out_of_reach = true;
    return {};
  }
  for (std::size_t i = 0; i < sums.size(); ++i) {
    const std::string_view piece(parts[2 * i].data(), parts[2 * i].size());
    if (sums[i] != checksum(piece, files.seed + start + stored_size(i * kPiece))) return {};
  }
  return Bytes::within(buffer, {buffer.get() + (offset - first), wanted});
}

void append_index_record(std::string& out, const pages::Page& page, const Place& place, Duration born,
                         std::uint64_t seed) {
  const http::Response& response = page.response;
  std::string content;
  content.reserve(response.fields.wire().size() + page.key().size() + 128);
  pack_all(content, place.record, place.offset, place.size, microseconds(born), page.fetch,
           std::bit_cast<std::uint32_t>(static_cast<float>(page.cost)), microseconds(page.fetch_time),
           (response.terms.is_http_1_0 ? kIsHttp10 : 0) | (page.expiry ? kHasExpiry : 0), response.status,
           response.reason, page.key(), page.site(), page.selector(), response.fields.wire());
  append_record(out, content, seed);
}

std::optional<Record> parse_record(std::string_view content, RegionId region) {
  constexpr std::uint64_t kLargestStatus = 999;
  try {
    Unpacker in(content);
    Record record{.place = {region, static_cast<std::uint32_t>(in.number(Place::kMostRecords - 1)),
                            in.as<std::uint32_t>(), static_cast<std::uint32_t>(in.number(kLargestBody))}};
    record.born = Duration(in.number(kLongestTime));
    record.fetch = in.number();
    record.cost = std::bit_cast<float>(in.as<std::uint32_t>());
    record.fetch_time = Duration(in.number(kLongestTime));
    const std::uint64_t flags = in.number();
    record.has_expiry = (flags & kHasExpiry) != 0;
    record.response.terms.is_http_1_0 = (flags & kIsHttp10) != 0;
    record.response.status = static_cast<unsigned>(in.number(kLargestStatus));
    record.response.length = record.place.size;
    for (std::string* text : {&record.response.reason, &record.key, &record.site, &record.selector})
      *text = in.text();
    auto fields = http::Fields::from_wire(std::string(in.text()));
    if (!fields || !http::is_field_text(record.response.reason) || !std::isfinite(record.cost))
      return std::nullopt;
    record.response.fields = std::move(*fields);
    return record;
  } catch (const Error&) {
    return std::nullopt;
  }
}

RegionIndex read_index(Folder& folder, RegionFiles& files, ByteCount size) {
  RegionIndex index;
  std::string bytes(std::min(size, kLargestIndex), '\0');
  try {
    // A file that is shorter than it should be gives the records that it has.
    files.open(folder)->read_into(bytes);
  } catch (const Error& error) {
    return {.problem = error.what()};
  }
  const bool ends_well = scan_records(bytes, files.seed, [&](std::string_view content, bool follows_damage) {
    auto record = parse_record(content, files.id);
    index.damaged += follows_damage || !record ? 1U : 0U;
    if (record) index.records.push_back(std::move(*record));
  });
  index.damaged += ends_well ? 0U : 1U;
  return index;
}

}  // namespace hc::cache
