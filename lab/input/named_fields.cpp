#include "lab/input/named_fields.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/nearest.hpp"
#include "base/text.hpp"
#include "lab/input/numbers.hpp"

namespace hc::lab {
namespace {

struct UsualField {
  std::string_view role;
  /// Folded, the best first: W3C's, Caddy's, Cloudflare's, Traefik's, Google's, Elastic's, nginx's and plain
  /// ones.
  std::string_view names;
};

/// In the order of NamedFields::Role.
constexpr auto kUsualFields = std::to_array<UsualField>({
    {"time",
     "edgestarttimestamp startutc starttime timeiso8601 timelocal msec time ts timestamp datetime reqtimesec "
     "date"},
    {"date", "date"},
    {"object",
     "csuri csuristem requesturi clientrequesturi requestpath httprequestrequesturl urloriginal object "
     "objectid objid url "
     "requesturl request uri path urlpath reqpath key cachekey"},
    {"query", "csuriquery querystring query args urlquery"},
    {"host",
     "xhostheader cshost requesthost clientrequesthost urldomain httphost vhost authority reqhost host "
     "servername"},
    {"client",
     "cip requestclientip requestremoteip clientip clienthost httprequestremoteip sourceip remoteaddr "
     "remoteip client cliip"},
    {"size",
     "scbytes size objectsize objsize edgeresponsebodybytes edgeresponsebytes downstreamcontentsize "
     "httprequestresponsesize "
     "httpresponsebodybytes bodybytessent bytessent responsesize responsebodysize bytes"},
    {"ttl", "ttl lifetime maxage"},
    {"method",
     "csmethod requestmethod clientrequestmethod httprequestrequestmethod httprequestmethod method reqmethod "
     "verb"},
    {"status",
     "scstatus status edgeresponsestatus downstreamstatus httprequeststatus httpresponsestatuscode "
     "statuscode responsecode "
     "responsestatus response code"},
    {"type", "sccontenttype respheaderscontenttype edgeresponsecontenttype senthttpcontenttype contenttype"},
});

std::string list_of(const std::vector<std::string>& names) {
  constexpr std::size_t kMostListed = 40;
  return printable(
      fmt::to_string(fmt::join(std::span(names).first(std::min(names.size(), kMostListed)), ", ")));
}

}  // namespace

NamedFields::NamedFields(std::vector<std::string> names, const Source& first, const Lines& lines,
                         const TraceOptions& options)
    : names_(std::move(names)), date_order_(options.date_order), time_unit_(options.time_unit) {
  const Options& chosen = options.choices.columns;
  for (std::size_t role = 0; role < kRoles; ++role) {
    const auto& [name, usual] = kUsualFields.at(role);
    const auto choice = chosen.find(name);
    places_.at(role) = choice != chosen.end() ? find_chosen(name, choice->second, lines) : find_usual(usual);
  }
  const auto value = [&](Role role) {
    return places_.at(role) ? first(*places_.at(role)) : std::string_view();
  };
  const auto leave_out = [&](Role role, bool is_other) {
    if (is_other && !chosen.contains(kUsualFields.at(role).role)) places_.at(role).reset();
  };
  leave_out(kDay, value(kTime).find(':') > 2);
  // These may mean the client, and a word such as "ok", in logs of other kinds.
  leave_out(kHost, places_[kHost] && folded(names_[*places_[kHost]]) == "host" &&
                       std::ranges::none_of(value(kHost), is_letter));
  leave_out(kStatus, !value(kStatus).empty() && !parse_digits(value(kStatus)));
  check_nothing_missed(lines, options.choices);
}

std::optional<std::size_t> NamedFields::find_chosen(std::string_view role, const Option& choice,
                                                    const Lines& lines) const {
  if (choice.text == "none") return std::nullopt;
  const auto found = std::ranges::find(names_, choice.text);
  if (found != names_.end()) return found - names_.begin();
  if (const std::uint64_t number = parse_digits(choice.text).value_or(0);
      number >= 1 && number <= names_.size())
    return number - 1;
  lines.reject(fmt::format("{}: {}: no field is called {}; there are {}{}", choice.source, role,
                           shown(choice.text), list_of(names_),
                           printable(did_you_mean(choice.text, names_))));
}

std::optional<std::size_t> NamedFields::find_usual(std::string_view usual_names) const {
  while (!usual_names.empty()) {
    const auto found = std::ranges::find(names_, take_word(usual_names), folded);
    if (found != names_.end()) return found - names_.begin();
  }
  return std::nullopt;
}

void NamedFields::check_nothing_missed(const Lines& lines, const ColumnChoices& choices) const {
  std::vector<std::string> unused;
  for (std::size_t place = 0; place < names_.size(); ++place) {
    if (std::ranges::count(places_, place) == 0) unused.push_back(names_[place]);
  }
  if (!places_[kObject]) {
    lines.reject(
        fmt::format("no field is known to hold the object; name one of {}, as in --with trace.object=NAME",
                    list_of(names_)));
  }
  if (!places_[kTime] && !unused.empty() && !choices.is_none("time")) {
    lines.reject(fmt::format(
        "no field is known to hold the time; name one of {} with --with trace.time=NAME, or go without by "
        "--with trace.time=none",
        list_of(unused)));
  }
  const auto size = std::ranges::find_if(unused, sounds_like_size);
  if (!places_[kSize] && size != unused.end() && !choices.is_none("size")) {
    lines.reject(fmt::format(
        "the field {0} seems to hold sizes; read it with --with trace.size={0}, or leave it with --with "
        "trace.size=none",
        shown(*size)));
  }
}

bool NamedFields::read(const Source& source, const Lines& lines, Entry& entry) {
  const auto value = [&](Role role) {
    return places_.at(role) ? source(*places_.at(role)) : std::string_view();
  };
  entry.target = value(kObject);
  if (entry.target.empty() || entry.target == "-") return false;
  if (entry.target.find('?') == std::string_view::npos) entry.query = value(kQuery);
  entry.host = value(kHost);
  entry.client = value(kClient);
  entry.method = value(kMethod);
  entry.type = value(kType);
  if (places_[kTime]) entry.time = time_of(value(kDay), value(kTime), lines);
  if (places_[kStatus]) entry.status = parse_digits(value(kStatus)).value_or(0);
  if (places_[kSize]) entry.size = std::llround(number_of(kSize, value(kSize), kLargestSize, lines));
  if (const std::string_view ttl = value(kTtl); !ttl.empty() && ttl != "-")
    entry.lifetime =
        ttl == "never" ? Duration::max() : from_seconds(number_of(kTtl, ttl, kLatestTime, lines));
  return true;
}

double NamedFields::number_of(Role role, std::string_view text, double most, const Lines& lines) const {
  const auto number = text.empty() || text == "-" ? 0 : parse_number(text, '.');
  if (number && *number >= 0 && *number <= most) return *number;
  lines.reject(
      fmt::format("{} {} is not a number from 0 to {:g}", kUsualFields.at(role).role, shown(text), most));
}

Duration NamedFields::time_of(std::string_view day, std::string_view time, const Lines& lines) {
  if (const auto count = parse_number(time, '.')) {
    if (!time_unit_) {
      time_unit_ = epoch_unit(*count).value_or(1);
      has_fine_times_ = time_unit_ != 1;
    }
    if (std::abs(*count * *time_unit_) <= kLatestTime) return from_seconds(*count * *time_unit_);
    lines.reject(
        fmt::format("time {} is over 1e11 seconds; for other units set the option time_unit", shown(time)));
  }
  const std::string text = day.empty() ? std::string(time) : fmt::format("{} {}", day, time);
  const Date found = dates_.parse(text);
  if (!date_order_) date_order_ = found.implied_order();
  if (!date_order_ && found.day_first != found.month_first)
    lines.reject(fmt::format(
        "time {} could be two dates; set the option date_order to day-first or month-first", shown(text)));
  const auto date = found.in(date_order_);
  if (!date)
    lines.reject(fmt::format("time {} is not a number of seconds, nor a date such as 2024-01-31 12:00:00",
                             shown(text)));
  return *date;
}

Reading NamedFields::reading(std::string form) const {
  Reading result{std::move(form)};
  for (std::size_t role = 0; role < kRoles; ++role) {
    if (const auto place = places_.at(role))
      result.columns.emplace_back(kUsualFields.at(role).role, names_[*place]);
  }
  return result;
}

std::vector<std::string> NamedFields::notes(const Lines& lines) const {
  std::vector<std::string> notes;
  if (has_fine_times_) notes.push_back(lines.file() + ": " + kFineTimesNote);
  return notes;
}

}  // namespace hc::lab
