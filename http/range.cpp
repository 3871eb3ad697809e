#include "http/range.hpp"

#include <fmt/compile.h>

#include <algorithm>
#include <limits>

#include "http/validation.hpp"

namespace hc::http {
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

std::optional<ByteRange> single_range(const Request& request, std::uint64_t length) {
  const auto ranges = request.fields.members("Range");
  if (ranges.size() != 1 || !same_name(ranges[0].substr(0, 6), "bytes=")) return std::nullopt;
  return parse_range(trim(ranges[0].substr(6)), length);
}

/// A page that was compressed as it was sent has other bytes each time, so a part of it fits no other part.
bool is_coded_on_the_fly(const Response& whole) {
  return whole.fields.has("Content-Encoding") && !whole.fields.has_member("Accept-Ranges", "bytes") &&
         !strong_validator(whole);
}

/// Of the validators that both have. A part need not repeat them all.
bool has_same_bytes(const Response& whole, const Response& other) {
  return other.fields.find("ETag") == whole.fields.find("ETag") && same_version(whole, other).value_or(true);
}

}  // namespace

std::string content_range(ByteRange part, std::uint64_t length) {
  return fmt::format(FMT_COMPILE("bytes {}-{}/{}"), part.first, part.end - 1, length);
}

bool describes_bytes_sent(std::string_view name) {
  return is_one_of(name, {"Content-Range", "Content-MD5", "Content-Digest"});
}

std::optional<ByteRange> requested_range(const Request& request, const Response& whole) {
  if (!request.terms.ranged || !request.is_get() || whole.status != 200) return std::nullopt;
  if (!whole.length || *whole.length == 0 || !if_range_holds(request, whole) || is_coded_on_the_fly(whole))
    return std::nullopt;
  return single_range(request, *whole.length);
}

ResponsePtr partial_response(const Response& whole, ByteRange range) {
  return make_response(partial_head(whole, range), whole.terms.is_http_1_0);
}

Response partial_head(const Response& whole, ByteRange range) {
  const auto length = whole.length.value_or(0);
  if (range.size() == 0) {
    // It keeps what says who may read it, and nothing that would let a cache take it for the page.
    Fields fields = whole.fields.filtered([](auto name) {
      return !describes_content(name) &&
             !is_one_of(name, {"Cache-Control", "CDN-Cache-Control", "Surrogate-Control", "Expires"});
    });
    fields.add("Content-Range", fmt::format("bytes */{}", length));
    Response refusal{416, "Range Not Satisfiable", std::move(fields), 0, whole.terms};
    refusal.terms.lifetime.reset();
    return refusal;
  }
  Fields fields = whole.fields.filtered([](auto name) { return !describes_bytes_sent(name); });
  fields.add("Content-Range", content_range(range, length));
  return {206, "Partial Content", std::move(fields), range.size(), whole.terms};
}

std::uint64_t first_byte_wanted(const Request& request) {
  return request.terms.ranged ? range_wanted(request).value_or(ByteRange{}).first : 0;
}

std::optional<ByteRange> range_wanted(const Request& request) {
  return request.terms.ranged ? single_range(request, kOpenEnd) : std::nullopt;
}

std::optional<std::uint64_t> whole_length(const Response& part) {
  const auto given = part.fields.find("Content-Range").value_or("");
  return parse_digits(given.substr(given.find('/') + 1));
}

std::optional<ByteRange> range_given(const Response& part) {
  constexpr std::string_view kUnit = "bytes ";
  const auto given = part.fields.find("Content-Range").value_or("");
  const auto length = part.status == 206 && given.starts_with(kUnit) ? whole_length(part) : std::nullopt;
  if (!length) return std::nullopt;
  const auto range = parse_range(given.substr(kUnit.size(), given.find('/') - kUnit.size()), *length);
  const bool is_sound =
      range && range->size() != 0 && part.length == range->size() && given == content_range(*range, *length);
  return is_sound ? range : std::nullopt;
}

bool is_mislabelled_part(const Request& request, const Response& answer) {
  return request.terms.ranged && answer.status == 200 && answer.fields.has("Content-Range") &&
         (!answer.length || whole_length(answer) != answer.length);
}

ResponsePtr with_status_of_part(const Request& request, const ResponsePtr& answer) {
  if (!is_mislabelled_part(request, *answer)) return answer;
  return make_response({206, "Partial Content", answer->fields, answer->length, {}},
                       answer->terms.is_http_1_0);
}

ResponsePtr as_whole(const Request& request, const Response& part) {
  // The answer to If-Range may leave out fields that the client has already (RFC 9110, section 15.3.7).
  if (part.status != 206 || !part.length || request.fields.has("If-Range")) return nullptr;
  if (part.fields.find("Content-Range") != content_range({0, *part.length}, *part.length)) return nullptr;
  Fields fields = part.fields;
  fields.remove("Content-Range");
  return make_response({200, "OK", std::move(fields), part.length, {}}, part.terms.is_http_1_0);
}

RequestPtr range_request(const Request& request, ByteRange range) {
  Fields fields = whole_page_request(request, nullptr)->fields;
  fields.add("Range", range.end == kOpenEnd ? fmt::format("bytes={}-", range.first)
                                            : fmt::format("bytes={}-{}", range.first, range.end - 1));
  return with_fields(request, std::move(fields), "GET");
}

RequestPtr resuming_request(const Request& request, const Response& whole, ByteRange range) {
  const auto validator = strong_validator(whole);
  if (!validator || whole.status != 200) return whole_page_request(request, nullptr);
  Fields fields = range_request(request, range)->fields;
  fields.add("If-Range", *validator);
  return with_fields(request, std::move(fields));
}

bool resumes(const Response& whole, ByteRange range, const Response& part) {
  const auto length = whole_length(part);
  if (part.status != 206 || !length || whole.length.value_or(*length) != *length) return false;
  const auto coding = part.fields.find("Content-Encoding");
  if (!strong_validator(whole) || (coding && coding != whole.fields.find("Content-Encoding"))) return false;
  const auto end = std::min(range.end, *length);
  return has_same_bytes(whole, part) && part.length == end - range.first &&
         part.fields.find("Content-Range") == content_range({range.first, end}, *length);
}

bool repeats(const Response& whole, const Response& again) {
  const auto agrees = [&](std::string_view name) {
    return again.fields.find(name) == whole.fields.find(name);
  };
  return again.status == whole.status && (!whole.length || !again.length || again.length == whole.length) &&
         agrees("Content-Encoding") && agrees("ETag") &&
         (whole.fields.has("ETag") || agrees("Last-Modified"));
}

bool is_same_body(const Response& whole, const Response& again) {
  return whole.status == 200 && strong_validator(whole) && repeats(whole, again);
}

}  // namespace hc::http
