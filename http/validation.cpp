#include "http/validation.hpp"

#include <algorithm>

#include "http/date.hpp"

namespace hopcache::http {
namespace {

std::string_view opaque_tag(std::string_view tag) { return tag.starts_with("W/") ? tag.substr(2) : tag; }

/// Entity tags have no escapes, so this differs from take_member where a tag holds a backslash.
bool lists_tag(std::string_view list, std::string_view tag) {
  while (!list.empty()) {
    std::size_t end = 0;
    for (bool quoted = false; end < list.size() && (quoted || list[end] != ','); ++end) {
      if (list[end] == '"') quoted = !quoted;
    }
    const auto member = trim(list.substr(0, end));
    if (member == "*" || (!tag.empty() && opaque_tag(member) == opaque_tag(tag))) return true;
    list.remove_prefix(std::min(end + 1, list.size()));
  }
  return false;
}

}  // namespace

bool is_not_modified(const Request& request, const Response& response) {
  if (!request.rules.conditional || response.status / 100 != 2) return false;
  if (request.fields.has("If-None-Match")) {
    const auto tag = response.fields.find("ETag").value_or("");
    for (const Field field : request.fields) {
      if (same_name(field.name, "If-None-Match") && lists_tag(field.value, tag)) return true;
    }
    return false;
  }
  const auto since = date_field(request.fields, "If-Modified-Since");
  const auto modified =
      date_field(response.fields, response.fields.has("Last-Modified") ? "Last-Modified" : "Date");
  return since && modified && *modified <= *since;
}

ResponsePtr not_modified(const Response& response, bool every_field) {
  Fields fields = response.fields.filtered([&](std::string_view name) {
    return every_field || is_one_of(name, {"Cache-Control", "CDN-Cache-Control", "Content-Location", "Date",
                                           "ETag", "Expires", "Last-Modified", "Set-Cookie", "Vary", "Via"});
  });
  return make_response(304, "Not Modified", std::move(fields), std::nullopt);
}

bool same_conditions(const Request& a, const Request& b) {
  return a.fields.members("If-None-Match") == b.fields.members("If-None-Match") &&
         a.fields.find("If-Modified-Since") == b.fields.find("If-Modified-Since");
}

RequestPtr whole_page_request(const Request& request, const Response* stored) {
  Fields fields = request.fields.filtered([](std::string_view name) {
    return !is_one_of(name, {"If-None-Match", "If-Modified-Since", "Range", "If-Range"});
  });
  if (stored != nullptr) {
    if (const auto tag = stored->fields.find("ETag")) fields.add("If-None-Match", *tag);
    if (const auto date = stored->fields.find("Last-Modified")) fields.add("If-Modified-Since", *date);
  }
  return make_request("GET", request.host(), request.target(), std::move(fields));
}

ResponsePtr freshened(const Response& stored, const Response& update) {
  const Fields fresh = update.fields.filtered([](std::string_view name) {
    return !is_one_of(name, {"Content-Encoding", "Content-Range", "Content-MD5", "ETag"});
  });
  Fields fields = stored.fields.filtered([&](std::string_view name) { return !fresh.has(name); });
  for (const Field field : fresh) fields.add(field.name, field.value);
  return make_response(stored.status, stored.reason, std::move(fields), stored.length);
}

bool head_confirms(const Response& stored, const Response& head) {
  const auto agrees = [&](std::string_view name) {
    return !head.fields.has(name) || head.fields.find(name) == stored.fields.find(name);
  };
  return stored.status == head.status && agrees("ETag") && agrees("Last-Modified") &&
         (!head.length || head.length == stored.length);
}

std::optional<std::string_view> strong_validator(const Response& response) {
  if (const auto tag = response.fields.find("ETag")) return tag->starts_with('"') ? tag : std::nullopt;
  const auto modified = date_field(response.fields, "Last-Modified");
  const auto date = date_field(response.fields, "Date");
  return modified && date && *modified < *date ? response.fields.find("Last-Modified") : std::nullopt;
}

}  // namespace hopcache::http
