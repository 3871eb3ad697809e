#include "http/range.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "http/validation.hpp"

namespace hopcache::http {
namespace {

constexpr auto kOpenEnd = std::numeric_limits<std::uint64_t>::max();

bool if_range_holds(const Request& request, const Response& whole) {
  const auto condition = request.fields.find("If-Range");
  if (!condition || condition == strong_validator(whole)) return true;
  const Response dated{
      whole.status, {}, whole.fields.filtered([](auto n) { return !same_name(n, "ETag"); }), {}, {}};
  return condition == strong_validator(dated);
}

std::optional<ByteRange> parse_range(std::string_view text, std::uint64_t length) {
  const auto dash = text.find('-');
  if (dash == std::string_view::npos) return std::nullopt;
  const auto first = parse_digits(text.substr(0, dash));
  const auto last = parse_digits(text.substr(dash + 1));
  if (dash == 0 && last) return ByteRange{length - std::min(*last, length), length};
  if (!first || (last ? *last < *first : dash + 1 != text.size())) return std::nullopt;
  if (*first >= length) return ByteRange{};
  return ByteRange{*first, std::min(last.value_or(length), length - 1) + 1};
}

}  // namespace

std::optional<ByteRange> requested_range(const Request& request, const Response& whole) {
  if (!request.rules.ranged || !request.is_get() || whole.status != 200) return std::nullopt;
  if (!whole.length || *whole.length == 0 || !if_range_holds(request, whole)) return std::nullopt;
  const auto ranges = request.fields.members("Range");
  if (ranges.size() != 1 || !same_name(ranges[0].substr(0, 6), "bytes=")) return std::nullopt;
  return parse_range(trim(ranges[0].substr(6)), *whole.length);
}

ResponsePtr partial_response(const Response& whole, ByteRange range) {
  const auto length = whole.length.value_or(0);
  if (range.size() == 0) {
    Fields fields = whole.fields.filtered([](auto name) { return is_one_of(name, {"Date", "Via"}); });
    fields.add("Content-Range", fmt::format("bytes */{}", length));
    return make_response(416, "Range Not Satisfiable", std::move(fields), 0);
  }
  Fields fields = whole.fields;
  fields.set("Content-Range", fmt::format("bytes {}-{}/{}", range.first, range.end - 1, length));
  return make_response(206, "Partial Content", std::move(fields), range.size());
}

RequestPtr resuming_request(const Request& request, const Response& whole, ByteRange range) {
  const auto validator = strong_validator(whole);
  if (!validator || whole.status != 200) return nullptr;
  Fields fields = whole_page_request(request, nullptr)->fields;
  fields.add("Range", range.end == kOpenEnd ? fmt::format("bytes={}-", range.first)
                                            : fmt::format("bytes={}-{}", range.first, range.end - 1));
  fields.add("If-Range", *validator);
  return with_fields(request, std::move(fields));
}

bool resumes(const Response& whole, ByteRange range, const Response& part) {
  const auto given = part.fields.find("Content-Range").value_or("");
  const auto length = parse_digits(given.substr(given.find('/') + 1));
  if (part.status != 206 || !length || whole.length.value_or(*length) != *length) return false;
  const auto end = std::min(range.end, *length);
  return part.fields.find("ETag") == whole.fields.find("ETag") && part.length == end - range.first &&
         given == fmt::format("bytes {}-{}/{}", range.first, end - 1, *length);
}

}  // namespace hopcache::http
