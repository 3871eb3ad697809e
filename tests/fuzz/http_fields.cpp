// Every rule in http/, on one exchange: a target, the request's fields, the response's, and those of a 304.
// Lines end with a line feed, and an empty one ends each group of fields.
#include <algorithm>
#include <array>

#include "http/freshness.hpp"
#include "http/intermediary.hpp"
#include "http/range.hpp"
#include "http/storage.hpp"
#include "http/target.hpp"
#include "http/validation.hpp"
#include "http/vary.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace hc::fuzz {
namespace {

using namespace http;

std::string_view take_line(std::string_view& input) {
  const auto line = input.substr(0, input.find('\n'));
  input.remove_prefix(std::min(line.size() + 1, input.size()));
  return line;
}

Fields take_fields(std::string_view& input) {
  Fields fields;
  for (auto line = take_line(input); !line.empty(); line = take_line(input)) {
    for (const Field field : Fields::from_wire(std::string(line) + "\r\n").value_or(Fields()))
      fields.add(field.name, trim(field.value));
  }
  return fields;
}

/// Otherwise a neighbour would close the link that they came on.
bool may_be_sent(const Fields& fields) { return Fields::from_wire(fields.wire()).has_value(); }

void check_freshness(const Request& request, const Response& response) {
  for (const Field field : response.fields) {
    const auto date = parse_date(field.value);
    // A leap second could carry the year 9999 into five digits.
    if (date && field.value.find(":60") == std::string_view::npos)
      HOLDS(parse_date(format_date(*date)) == date);
  }
  const Duration lifetime = response.terms.lifetime.value_or(Duration(0));
  const Duration age = initial_age(response.fields, Duration(1));
  HOLDS(lifetime >= Duration(0) && lifetime <= kForever && age > Duration(0) && age <= kForever);
  HOLDS(judge_reuse(request.terms, response.terms, age) != Reuse::fresh || age < lifetime);
  HOLDS(!may_replace_error(request.terms, response.terms, age, UpstreamError::server_error) ||
        !response.terms.no_cache);
}

void check_sharing(const Request& request, const ResponsePtr& response) {
  HOLDS(!without_personal_fields(response)->fields.has("Set-Cookie"));
  HOLDS(!harmless_trailers(response->fields).has("Content-Length"));
  if (judge_storage(request, *response) != Storable::yes) return;
  // What is stored can answer the request that fetched it, and one with other cookies only if it may.
  const std::string selector = variant_selector(*response, request.fields);
  HOLDS(variant_matches(*response, selector, request.fields));
  Fields other = request.fields;
  other.add("Cookie", "other");
  HOLDS(variant_matches(*response, selector, other) != response->fields.has_member("Vary", "Cookie"));
}

void check_ranges(const Request& request, const Response& whole) {
  const auto range = requested_range(request, whole);
  if (!range) return;
  HOLDS(range->first <= range->end && range->end <= whole.length);
  const ResponsePtr part = partial_response(whole, *range);
  HOLDS(may_be_sent(part->fields) && part->length == range->size());
  const RequestPtr again = range->size() > 0 ? resuming_request(request, whole, *range) : nullptr;
  if (again && again->terms.ranged)
    HOLDS(requested_range(*again, whole) == range && resumes(whole, *range, *part));
}

void check_validation(const Request& request, const Response& stored, const Response& update) {
  HOLDS(!is_not_modified(request, stored) || may_be_sent(not_modified(stored, false)->fields));
  HOLDS(may_be_sent(whole_page_request(request, &stored)->fields));
  const ResponsePtr renewed = freshened(stored, update);
  HOLDS(may_be_sent(renewed->fields) && renewed->fields.find("ETag") == stored.fields.find("ETag"));
  HOLDS(head_confirms(stored, stored) != false && confirms(stored, stored) &&
        same_conditions(request, request));
}

void check_references(const Request& request, const Response& response) {
  for (const std::string& key : invalidated_keys(request, response))
    HOLDS(key.starts_with("site.test/") || key == request.key);
  if (const auto url = parse_url(response.fields.find("Location").value_or("")))
    HOLDS(is_authority(url->host) && is_target(url->target));
}

}  // namespace

void try_input(std::string_view input) {
  constexpr std::array kStatuses{200U, 404U, 302U, 999U};
  constexpr std::array<std::uint64_t, 4> kLengths{1000, 1, 0, UINT64_MAX};
  const unsigned choices = take_byte(input) ^ '\n';
  const std::string_view target = take_line(input);
  if (!is_target(target)) return;
  const auto request =
      make_request(choices % 2 == 0 ? "GET" : "POST", "site.test", target, take_fields(input));
  const auto response =
      make_response(kStatuses.at(choices / 2 % 4), "", take_fields(input), kLengths.at(choices / 8 % 4));
  check_freshness(*request, *response);
  check_sharing(*request, response);
  check_ranges(*request, *response);
  check_validation(*request, *response, *make_response(304, "", take_fields(input), {}));
  check_references(*request, *response);
}

}  // namespace hc::fuzz
