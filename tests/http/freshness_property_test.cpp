// The expected values are RFC 9111's formulas, in whole seconds and under its own names.
#include <algorithm>
#include <array>
#include <catch2/catch.hpp>
#include <ctime>

#include "http/freshness.hpp"
#include "tests/support/property.hpp"

using namespace hc::http;
using namespace hc::test;
using std::chrono::seconds;

namespace {

/// Small, so that values often meet.
std::optional<int> maybe_seconds() { return draw(0, 1) == 1 ? std::optional(draw(0, 12)) : std::nullopt; }

/// Written by the C library, in any of the three forms.
std::string date_text(std::time_t time) {
  constexpr std::array kForms{"%a, %d %b %Y %T GMT", "%A, %d-%b-%y %T GMT", "%a %b %e %T %Y"};
  std::tm parts{};
  std::array<char, 64> text{};
  return {text.data(),
          std::strftime(text.data(), text.size(), kForms.at(draw(0, 2)), gmtime_r(&time, &parts))};
}

void add_directive(Fields& fields, const std::string& name, std::optional<int> value) {
  if (value) fields.add("Cache-Control", name + "=" + std::to_string(*value));
}

}  // namespace

TEST_CASE("any response has the lifetime of section 4.2.1 and the age of section 4.2.3") {
  for_all(2000, [] {
    const std::time_t date_value = draw(2'000'000, 2'000'000'000);
    const auto s_maxage = maybe_seconds();
    const auto max_age = maybe_seconds();
    const auto expires_value = draw(0, 1) == 1 ? std::optional(date_value + draw(-5, 100'000)) : std::nullopt;
    const std::time_t modified = date_value - draw(0, 1'000'000);
    const auto age_value = maybe_seconds();
    Fields fields{{"Date", date_text(date_value)}, {"Last-Modified", date_text(modified)}};
    add_directive(fields, "max-age", max_age);
    add_directive(fields, "s-maxage", s_maxage);
    if (expires_value) fields.add("Expires", date_text(*expires_value));
    if (age_value) fields.add("Age", std::to_string(*age_value));

    std::time_t freshness_lifetime = std::min<std::time_t>((date_value - modified) / 10, 86400);
    if (expires_value) freshness_lifetime = std::max<std::time_t>(*expires_value - date_value, 0);
    if (s_maxage || max_age) freshness_lifetime = s_maxage ? *s_maxage : *max_age;
    expect(response_terms(200, fields).lifetime == seconds(freshness_lifetime));

    const std::time_t response_delay = draw(0, 12);
    const std::time_t corrected_age_value = age_value.value_or(0) + response_delay;
    expect(initial_age(fields, seconds(response_delay)) == seconds(corrected_age_value));
  });
}

TEST_CASE("a stored response is reused just when sections 4.2 and 5.2 allow it") {
  for_all(4000, [] {
    const int freshness_lifetime = draw(0, 12);
    const int current_age = draw(0, 24);
    constexpr std::array kOthers{"public", "must-revalidate", "proxy-revalidate", "no-cache"};
    const std::string other = kOthers.at(draw(0, 1) == 0 ? 0 : draw(1, 3));
    const bool by_s_maxage = draw(0, 3) == 3;
    Fields response{{"Cache-Control", other}};
    add_directive(response, by_s_maxage ? "s-maxage" : "max-age", freshness_lifetime);

    const auto max_age = maybe_seconds();
    const auto min_fresh = maybe_seconds();
    const auto max_stale = maybe_seconds();
    Fields request;
    add_directive(request, "max-age", max_age);
    add_directive(request, "min-fresh", min_fresh);
    add_directive(request, "max-stale", max_stale);

    const bool response_is_fresh = freshness_lifetime > current_age;
    const bool may_be_stale =
        other == "public" && !by_s_maxage && max_stale && current_age - freshness_lifetime <= *max_stale;
    // A real age is never quite 0, so max-age=0 always validates.
    const bool client_agrees = (!max_age || (current_age <= *max_age && *max_age > 0)) &&
                               (!min_fresh || freshness_lifetime >= current_age + *min_fresh);
    Reuse expected = response_is_fresh ? Reuse::fresh : Reuse::stale_accepted;
    if (other == "no-cache" || !client_agrees || !(response_is_fresh || may_be_stale))
      expected = Reuse::validate;
    expect(judge_reuse(request_terms(request), response_terms(200, response), seconds(current_age)) ==
           expected);
  });
}
