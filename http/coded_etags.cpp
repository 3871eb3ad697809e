#include "http/coded_etags.hpp"

#include <fmt/core.h>

#include <boost/algorithm/string/replace.hpp>

#include "http/date.hpp"

namespace hc::http {
namespace {

/// A page with only Last-Modified is given W/"hopcache@SECONDS".
constexpr std::string_view kDatedEtagStart = "W/\"hopcache@";

std::optional<Date> date_in_tag(std::string_view tag) {
  if (!tag.starts_with(kDatedEtagStart) || !tag.ends_with('"')) return std::nullopt;
  tag.remove_prefix(kDatedEtagStart.size());
  constexpr std::uint64_t kEndOfYear9999 = 253'402'300'799;
  const auto seconds = parse_digits(tag.substr(0, tag.find('"')));
  if (!seconds || *seconds > kEndOfYear9999) return std::nullopt;
  return Date(std::chrono::seconds(*seconds));
}

/// A condition on nothing but a dated tag becomes the same condition on its date.
void restore_date(Fields& request, std::string_view on_tags, std::string_view on_date) {
  const auto date = request.members(on_tags).size() == 1 ? date_in_tag(*request.find(on_tags)) : std::nullopt;
  if (!date) return;
  request.remove(on_tags);
  if (!request.has(on_date)) request.add(on_date, format_date(*date));
}

}  // namespace

std::optional<std::string> coded_etag(const Fields& response) {
  if (const auto tag = response.find("ETag")) {
    if (tag->starts_with("W/")) return std::nullopt;
    return std::string(kCodedEtagStart).append(tag->substr(1));
  }
  // Alone, the date would count as a strong validator.
  const auto date = date_field(response, "Last-Modified");
  if (!date) return std::nullopt;
  return fmt::format("{}{}\"", kDatedEtagStart, date->time_since_epoch().count());
}

RequestPtr with_servers_etags(const Request& request) {
  const std::string& given = request.fields.wire();
  if (given.find(kCodedEtagStart) == std::string::npos && given.find(kDatedEtagStart) == std::string::npos)
    return nullptr;
  Fields fields;
  for (const auto [name, value] : request.fields) {
    std::string text(value);
    // WebDAV has tags in If.
    if (is_one_of(name, {"If-Match", "If-None-Match", "If"})) boost::replace_all(text, kCodedEtagStart, "\"");
    fields.add(name, text);
  }
  restore_date(fields, "If-None-Match", "If-Modified-Since");
  restore_date(fields, "If-Match", "If-Unmodified-Since");
  return with_fields(request, std::move(fields));
}

}  // namespace hc::http
