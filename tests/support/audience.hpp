// A model server that keeps changing its pages and what it says of them, users who send every kind of
// request, and the judge of what they get.
#pragma once

#include <fmt/core.h>

#include <random>

#include "http/date.hpp"
#include "tests/support/dice.hpp"
#include "tests/support/overlay.hpp"

namespace hc::test::audience {

inline constexpr Duration kLongestFreshness = 21s;  // the longest lifetime below, and a second on the way
inline const http::Date kEpoch{1'700'000'000s};

inline std::string value_of(const http::Fields& fields, std::string_view name) {
  return std::string(fields.find(name).value_or(""));
}

/// One version of a page, for all users.
struct Version {
  enum class Validator : std::uint8_t {
    none,
    strong,
    weak,
    date,
    /// It has a tag, but the server judges by a date that it never changes.
    careless,
  };

  int number = 0;
  Time from;
  Time until = Time::max();
  Names varies_on;
  /// Its body is for one user, whom only a field outside Vary names.
  bool is_personal = false;
  bool knows_members = false;
  std::string cache_control;
  bool sets_cookie = false;
  Validator validator = Validator::none;
  std::size_t size = 0;

  bool compresses_for(const http::Fields& request) const {
    return std::ranges::count(varies_on, "Accept-Encoding") != 0 &&
           request.has_member("Accept-Encoding", "gzip");
  }

  std::string body_for(const http::Fields& request) const {
    std::string text =
        fmt::format("[version {}, for {}", number, is_personal ? value_of(request, "User") : "all");
    for (const std::string& name : varies_on)
      text += name == "Accept-Encoding" ? (compresses_for(request) ? " gzip" : " plain")
                                        : " " + value_of(request, name);
    text += knows_members ? " as " + value_of(request, "Cookie") + "]" : "]";
    while (text.size() < size) text += text;
    return text;
  }

  std::string tag() const {
    if (validator == Validator::none || validator == Validator::date) return {};
    return fmt::format("{}\"{}\"", validator == Validator::weak ? "W/" : "", number);
  }

  std::string date() const {
    if (validator == Validator::careless) return http::format_date(kEpoch);
    return validator == Validator::date ? http::format_date(kEpoch + 1s * number) : "";
  }
};

class ModelServer {
 public:
  /// With `hides_members`, its pages differ by cookie and it never says so, as WordPress does.
  ModelServer(const Clock& clock, Dice& dice, bool hides_members)
      : clock_(clock), dice_(dice), hides_members_(hides_members) {}

  void change(const std::string& page) {
    std::vector<Version>& versions = pages_[page];
    if (!versions.empty()) versions.back().until = clock_.now();
    Version version{.number = ++last_number_, .from = clock_.now()};
    for (const char* name : {"Accept-Encoding", "Cookie", "Origin", "Authorization"}) {
      if (dice_.one_in(3)) version.varies_on.emplace_back(name);
    }
    version.knows_members = hides_members_;
    version.is_personal = dice_.one_in(4);
    version.validator = static_cast<Version::Validator>(dice_.below(5));
    version.size = dice_.one_in(12) ? 200'000 : 100;
    choose_policy(version);
    versions.push_back(std::move(version));
  }

  /// The body stays as it is.
  void change_policy(const std::string& page) { choose_policy(pages_.at(page).back()); }
  const Version& any_version(const std::string& page) {
    const std::vector<Version>& versions = pages_.at(page);
    return dice_.one_in(2) ? versions.back() : versions[dice_.below(versions.size())];
  }

  Served serve(const http::Request& request) {
    Served served =
        dice_.one_in(15) ? fail() : answer(pages_.at(std::string(request.target())).back(), request.fields);
    served.delay = dice_.pick({0ms, 5ms, 100ms, 900ms});
    return served;
  }

  /// Whether one of the versions that a cache may have had at the time passes the test.
  bool had(const std::string& page, const Asked& asked,
           const std::function<bool(const Version&)>& test) const {
    const bool stands_in_for_error = asked.head->outcome == ee::Outcome::stale_on_error;
    return std::ranges::any_of(pages_.at(page), [&](const Version& version) {
      const bool is_recent = version.until >= asked.started - kLongestFreshness;
      const bool is_excused = stands_in_for_error && first_failure_ <= asked.ended;
      return version.from <= asked.ended && (is_recent || is_excused) && test(version);
    });
  }

 private:
  void choose_policy(Version& version) {
    version.cache_control =
        version.is_personal
            ? dice_.pick({"private, max-age=20", "no-store", "", ""})
            : dice_.pick({"max-age=20", "public, max-age=3", "max-age=0", "no-cache", "private", "",
                          "s-maxage=2, stale-while-revalidate=15", "max-age=5, stale-if-error=60"});
    // A cookie, with no lifetime, is then all that says that it is personal.
    version.sets_cookie = (version.is_personal && version.cache_control.empty()) || dice_.one_in(5);
  }

  Served fail() {
    first_failure_ = std::min(first_failure_, clock_.now());
    Served served{{}, "trouble", dice_.pick({500U, 503U})};
    if (dice_.one_in(2)) served.fails_after = dice_.pick({0U, 3U});
    return served;
  }

  http::Fields fields_for(const Version& version, const http::Fields& request, bool is_update) {
    http::Fields fields{{"Date", http::format_date(kEpoch + 200s)}};
    if (!version.cache_control.empty()) fields.add("Cache-Control", version.cache_control);
    if (version.sets_cookie) fields.add("Set-Cookie", value_of(request, "User"));
    if (!version.tag().empty()) fields.add("ETag", version.tag());
    if (!version.date().empty()) fields.add("Last-Modified", version.date());
    // As in nginx, a 304 lacks the fields that a filter of bodies would have added.
    for (const std::string& name : version.varies_on) {
      if (!is_update || dice_.one_in(2)) fields.add("Vary", name);
    }
    if (!is_update && version.compresses_for(request)) fields.add("Content-Encoding", "gzip");
    return fields;
  }

  Served answer(const Version& version, const http::Fields& request) {
    const bool has_tag = !version.tag().empty() && request.find("If-None-Match") == version.tag();
    const bool has_date = !version.date().empty() && request.find("If-Modified-Since") == version.date();
    const bool goes_by_date =
        version.validator == Version::Validator::careless || !request.has("If-None-Match");
    if (has_tag || (has_date && goes_by_date)) return {fields_for(version, request, true), "", 304};

    Served served{fields_for(version, request, false), version.body_for(request)};
    const std::string range = value_of(request, "Range");
    if (range.empty() || (request.has("If-Range") && request.find("If-Range") != version.tag())) {
      served.declares_length = !dice_.one_in(4);
      return served;
    }
    const std::size_t first = std::stoul(range.substr(6));
    served.fields.add("Content-Range",
                      fmt::format("bytes {}-{}/{}", first, served.body.size() - 1, served.body.size()));
    return {served.fields, served.body.substr(first), 206};
  }

  const Clock& clock_;
  Dice& dice_;
  bool hides_members_;
  std::map<std::string, std::vector<Version>> pages_;
  int last_number_ = 0;
  Time first_failure_ = Time::max();
};

struct Visit {
  std::string page;
  http::Fields fields;
  bool is_head;
  Asked* asked;
};

inline http::Fields draw_request(Dice& dice, const Version& seen) {
  const std::string user = dice.pick({"alice", "bob", "carol", "dave"});
  http::Fields fields{{"User", user}};
  if (user == "alice" || user == "bob") fields.add("Cookie", user);
  if (user == "bob" && dice.one_in(2)) fields.add("Authorization", "Basic Ym9i");
  if (dice.one_in(2)) fields.add("Accept-Encoding", dice.pick({"gzip", "br, gzip", "identity"}));
  if (dice.one_in(4)) fields.add("Origin", "https://other.test");
  if (dice.one_in(12)) fields.add("Cache-Control", "no-cache");
  if (dice.one_in(4) && !seen.tag().empty()) fields.add("If-None-Match", seen.tag());
  if (dice.one_in(4)) fields.add("Range", dice.pick({"bytes=0-", "bytes=7-"}));
  if (fields.has("Range") && dice.one_in(3) && seen.tag().starts_with('"'))
    fields.add("If-Range", seen.tag());
  return fields;
}

inline bool is_right(const ModelServer& server, const Visit& visit) {
  const Asked& asked = *visit.asked;
  if (asked.status() >= 500) return std::string("trouble").starts_with(asked.body);
  const std::string cookie = asked.field("Set-Cookie");
  if (!cookie.empty() && cookie != value_of(visit.fields, "User")) return false;
  return server.had(visit.page, asked, [&](const Version& version) {
    if (asked.status() == 304)
      return asked.body.empty() && visit.fields.find("If-None-Match") == version.tag();
    if (asked.field("ETag") != version.tag()) return false;
    if ((asked.field("Content-Encoding") == "gzip") != version.compresses_for(visit.fields)) return false;
    if (visit.is_head) return asked.body.empty();
    std::string expected = version.body_for(visit.fields);
    if (asked.status() == 206) expected.erase(0, std::stoul(value_of(visit.fields, "Range").substr(6)));
    return asked.whole ? asked.body == expected : expected.starts_with(asked.body);
  });
}

}  // namespace hc::test::audience
