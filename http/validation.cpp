#include "http/validation.hpp"

#include <algorithm>

#include "http/coded_etags.hpp"
#include "http/date.hpp"
#include "http/negotiation.hpp"

namespace hc::http {
namespace {

/// What a tag has in common with its weak and its coded form.
std::string_view opaque_tag(std::string_view tag) {
  if (tag.starts_with(kCodedEtagStart)) return tag.substr(kCodedEtagStart.size());
  if (tag.starts_with("W/")) tag.remove_prefix(2);
  return tag.starts_with('"') ? tag.substr(1) : tag;
}

/// The member of a request's If-None-Match that matches a response's tag, or else "*" if it has that. Entity
/// tags have no escapes, so this differs from take_member where a tag holds a backslash.
std::optional<std::string_view> matching_tag(const Fields& request, std::string_view tag) {
  std::optional<std::string_view> found;
  for (auto [name, list] : request) {
    while (same_name(name, "If-None-Match") && !list.empty()) {
      std::size_t end = 0;
      for (bool quoted = false; end < list.size() && (quoted || list[end] != ','); ++end) {
        if (list[end] == '"') quoted = !quoted;
      }
      const auto member = trim(list.substr(0, end));
      if (!tag.empty() && member == tag) return member;
      if (member == "*" || (!tag.empty() && opaque_tag(member) == opaque_tag(tag))) found = member;
      list.remove_prefix(std::min(end + 1, list.size()));
    }
  }
  return found;
}

/// A request that loses its range must still not be answered with bytes that the overlay has compressed.
void keep_to_servers_bytes(const Request& ranged, Fields& fields) {
  if (coding_class(normal_preferences(fields, "Accept-Encoding")).empty() ||
      fields.has_member("Cache-Control", "no-transform"))
    return;
  // Pragma counts only while there is no Cache-Control.
  fields.add("Cache-Control", ranged.terms.directives.no_cache ? "no-cache, no-transform" : "no-transform");
}

}  // namespace

bool repeat_askers_etag(const Request& request, Fields& not_modified) {
  const auto tag = not_modified.find("ETag");
  const auto asked = tag ? matching_tag(request.fields, *tag) : std::nullopt;
  if (!asked || asked == "*" || asked == tag) return false;
  not_modified.set("ETag", *asked);
  return true;
}

bool is_not_modified(const Request& request, const Response& response) {
  if (!request.terms.conditional || response.status / 100 != 2) return false;
  if (request.fields.has("If-None-Match"))
    return matching_tag(request.fields, response.fields.find("ETag").value_or("")).has_value();
  const auto since = date_field(request.fields, "If-Modified-Since");
  const auto modified =
      date_field(response.fields, response.fields.has("Last-Modified") ? "Last-Modified" : "Date");
  return since && modified && *modified <= *since;
}

bool describes_content(std::string_view name) {
  return is_one_of(
      name, {"Content-Type", "Content-Encoding", "Content-Language", "Content-Disposition", "Content-Range",
             "Content-MD5", "Content-Digest", "Repr-Digest", "Digest", "Trailer"});
}

Response not_modified_head(const Response& response, bool every_field) {
  Fields fields =
      response.fields.filtered([&](auto name) { return every_field || !describes_content(name); });
  return {304, "Not Modified", std::move(fields), std::nullopt, response.terms};
}

ResponsePtr not_modified(const Response& response, bool every_field) {
  return make_response(not_modified_head(response, every_field), response.terms.is_http_1_0);
}

bool same_conditions(const Request& a, const Request& b) {
  return a.fields.members("If-None-Match") == b.fields.members("If-None-Match") &&
         a.fields.find("If-Modified-Since") == b.fields.find("If-Modified-Since");
}

RequestPtr whole_page_request(const Request& request, const Response* stored) {
  Fields fields = request.fields.filtered([](std::string_view name) {
    return !is_one_of(name, {"If-None-Match", "If-Modified-Since", "Range", "If-Range"});
  });
  if (request.terms.ranged) keep_to_servers_bytes(request, fields);
  if (stored != nullptr) {
    if (const auto tag = stored->fields.find("ETag")) fields.add("If-None-Match", *tag);
    if (const auto date = stored->fields.find("Last-Modified")) fields.add("If-Modified-Since", *date);
  }
  return with_fields(request, std::move(fields), "GET");
}

RequestPtr background_request(const Request& request, const Response* stored) {
  Fields fields =
      request.fields.filtered([](auto name) { return !is_one_of(name, {"Cache-Control", "Pragma"}); });
  if (request.fields.has_member("Cache-Control", "no-transform")) fields.add("Cache-Control", "no-transform");
  return whole_page_request(*with_fields(request, std::move(fields)), stored);
}

std::optional<bool> same_version(const Response& a, const Response& b) {
  const auto tag = a.fields.find("ETag");
  if (const auto other = b.fields.find("ETag"); tag && other) return opaque_tag(*tag) == opaque_tag(*other);
  const auto date = a.fields.find("Last-Modified");
  const auto other = b.fields.find("Last-Modified");
  if (!date || !other) return std::nullopt;
  return date == other || (parse_date(*date) && parse_date(*date) == parse_date(*other));
}

bool confirms(const Response& stored, const Response& update) {
  if (update.fields.has("ETag") && !stored.fields.has("ETag")) return false;
  return same_version(stored, update).value_or(true);
}

std::optional<bool> head_confirms(const Response& stored, const Response& head) {
  if (stored.status != head.status || (head.length && head.length != stored.length)) return false;
  return confirms(stored, head) ? same_version(stored, head) : false;
}

ResponsePtr freshened(const Response& stored, const Response& update) {
  const bool is_chosen_by_language = stored.fields.has_member("Vary", "Accept-Language");
  Fields fresh = update.fields.filtered([&](std::string_view name) {
    return !is_one_of(name, {"Content-Encoding", "Content-Range", "Content-MD5", "ETag"}) &&
           !(is_chosen_by_language && same_name(name, "Content-Language"));
  });
  if (stored.terms.varies && update.terms.varies) {
    std::string vary;
    const auto add = [&](std::string_view name) { vary.append(vary.empty() ? "" : ", ").append(name); };
    std::ranges::for_each(stored.fields.members("Vary"), add);
    for (const auto name : update.fields.members("Vary")) {
      if (!stored.fields.has_member("Vary", name)) add(name);
    }
    fresh.set("Vary", vary);
  }
  Fields fields = stored.fields.filtered([&](std::string_view name) { return !fresh.has(name); });
  for (const Field field : fresh) fields.add(field.name, field.value);
  return make_response({stored.status, stored.reason, std::move(fields), stored.length, {}},
                       update.terms.is_http_1_0);
}

std::optional<std::string_view> strong_validator(const Response& response) {
  if (const auto tag = response.fields.find("ETag")) return tag->starts_with('"') ? tag : std::nullopt;
  const auto modified = date_field(response.fields, "Last-Modified");
  const auto date = date_field(response.fields, "Date");
  return modified && date && *modified < *date ? response.fields.find("Last-Modified") : std::nullopt;
}

}  // namespace hc::http
