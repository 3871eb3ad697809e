#include "http/slice.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "http/validation.hpp"

namespace hc::http {
namespace {

constexpr std::string_view kSliceMark = "# slice ";
/// A slice's number has 32 bits.
constexpr std::uint64_t kLongestSliced = kSliceSize << 32U;

}  // namespace

std::string slice_key(std::string_view page, std::uint64_t number) {
  return fmt::format("{}{}{}", page, kSliceMark, number);
}

std::pair<std::string_view, std::optional<std::uint32_t>> split_key(std::string_view key) {
  const auto mark = key.find(kSliceMark);
  const auto number =
      mark == std::string_view::npos ? std::nullopt : parse_digits(key.substr(mark + kSliceMark.size()));
  if (!number || *number > std::numeric_limits<std::uint32_t>::max()) return {key, std::nullopt};
  return {key.substr(0, mark), static_cast<std::uint32_t>(*number)};
}

ByteRange slice_range(std::uint64_t number, std::uint64_t length) {
  return {std::min(number * kSliceSize, length), std::min((number + 1) * kSliceSize, length)};
}

ByteRange whole_slices(ByteRange range, std::uint64_t length) {
  return {range.first / kSliceSize * kSliceSize,
          slice_range((std::min(range.end, length) - 1) / kSliceSize, length).end};
}

bool can_be_sliced(const Response& page) {
  return page.status == 200 && page.length > kSliceSize && page.length < kLongestSliced &&
         strong_validator(page);
}

bool may_be_twins(const Response& a, const Response& b) {
  const auto length = [](const Response& head) {
    return head.status == 206 ? whole_length(head) : head.length;
  };
  return a.status < 300 && b.status < 300 && length(a) == length(b) &&
         a.fields.find("Last-Modified") == b.fields.find("Last-Modified");
}

bool asks_for_suffix(const Request& request) { return first_byte_wanted(request) >= kLongestSliced; }

bool asks_past_first_slice(const Request& request) {
  const auto range = range_wanted(request);
  return range && range->first < kLongestSliced && range->end > kSliceSize;
}

RequestPtr slice_request(const Request& request, std::uint64_t number) {
  Fields unranged = request.fields;
  unranged.remove("Range");
  auto slice =
      std::make_shared<Request>(*whole_page_request(*with_fields(request, std::move(unranged)), nullptr));
  slice->locate(request.host(), request.target(), slice_key(split_key(request.keyed()).first, number));
  set_slice_range(*slice);
  return slice;
}

void set_slice_range(Request& request) {
  if (!request.slice) return;
  const std::uint64_t first = *request.slice * kSliceSize;
  request.fields.set("Range", fmt::format("bytes={}-{}", first, first + kSliceSize - 1));
  request.terms.ranged = false;
}

RequestPtr unsliced(const Request& request) {
  auto plain = std::make_shared<Request>(request);
  plain->locate(request.host(), request.target(), split_key(request.keyed()).first);
  plain->terms = request_terms(plain->fields);
  return plain;
}

bool is_slice_for(const Request& request, const Response& response) {
  const auto length = response.status == 206 && request.slice ? whole_length(response) : std::nullopt;
  if (!length || *length / kSliceSize > std::numeric_limits<std::uint32_t>::max() ||
      !strong_validator(response))
    return false;
  const ByteRange range = slice_range(request.slice.value_or(0), *length);
  return range.size() != 0 && response.length == range.size() &&
         response.fields.find("Content-Range") == content_range(range, *length);
}

ResponsePtr page_of_slice(const Response& slice) {
  Fields fields = slice.fields.filtered([](auto name) { return !describes_bytes_sent(name); });
  if (!fields.has("Accept-Ranges")) fields.add("Accept-Ranges", "bytes");
  return make_response({200, "OK", std::move(fields), whole_length(slice), {}}, slice.terms.is_http_1_0);
}

}  // namespace hc::http
