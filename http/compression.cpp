#include "http/compression.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "http/negotiation.hpp"
#include "http/range.hpp"
#include "http/storage.hpp"

namespace hopcache::http {
namespace {

constexpr std::uint64_t kSmallestToCompress = 256;
constexpr std::string_view kMadeUpTag = "W/\"hopcache-";

bool is_text(std::string_view given) {
  const std::string type = to_lower(trim(given.substr(0, given.find(';'))));
  if (type.starts_with("text/")) return type != "text/event-stream";
  return type.ends_with("+json") || type.ends_with("+xml") ||
         is_one_of(type, {"application/json", "application/javascript", "application/x-javascript",
                          "application/xml", "application/wasm", "application/vnd.apple.mpegurl",
                          "application/x-mpegurl", "font/ttf", "font/otf", "image/x-icon",
                          "image/vnd.microsoft.icon"});
}

/// The size of a compressed page can give away a secret in it, to someone who can put text beside that.
bool may_hold_secrets(const Request& request, const Response& response) {
  return request.passes() || !(request.is_get() || request.is_head()) ||
         judge_sharing(request.rules, response.rules) != Storable::yes ||
         (request.fields.has("Cookie") && response.rules.lifetime.value_or(Duration(0)) == Duration(0));
}

void vary_on_coding(Fields& fields) {
  if (!fields.has_member("Vary", "Accept-Encoding")) fields.add("Vary", "Accept-Encoding");
}

}  // namespace

bool is_compressible(const Request& request, const Response& response) {
  const unsigned status = response.status;
  const Fields& fields = response.fields;
  const auto length = status == 206 ? whole_length(response) : response.length;
  if ((status != 200 && status != 206 && status != 404 && status != 410) ||
      length.value_or(kSmallestToCompress) < kSmallestToCompress)
    return false;
  if (!is_text(fields.find("Content-Type").value_or("")) ||
      fields.has_member("Cache-Control", "no-transform"))
    return false;
  for (const char* name : {"Content-Encoding", "Content-MD5", "Content-Digest", "Repr-Digest", "Digest"}) {
    if (fields.has(name)) return false;
  }
  return (request.ruling && request.ruling->compresses) || !may_hold_secrets(request, response);
}

Coding coding_for(const Request& request, Coding most) {
  if (request.fields.has("Range") || request.fields.has_member("Cache-Control", "no-transform"))
    return Coding::identity;
  const std::string taken = coding_class(normal_preferences(request.fields, "Accept-Encoding"));
  if (most == Coding::brotli && taken.starts_with("br,")) return Coding::brotli;
  return most != Coding::identity && (taken == "gzip," || taken == "br,gzip,") ? Coding::gzip
                                                                               : Coding::identity;
}

ResponsePtr with_coding(const Response& response, Coding coding) {
  Response changed = response;
  Fields& fields = changed.fields;
  vary_on_coding(fields);
  if (coding != Coding::identity) {
    changed.length.reset();
    fields.remove("Accept-Ranges");
    fields.add("Content-Encoding", coding == Coding::brotli ? "br" : "gzip");
    if (const auto tag = response.fields.find("ETag")) {
      if (!tag->starts_with("W/")) fields.set("ETag", fmt::format("W/{}", *tag));
    } else if (const auto date = response.fields.find("Last-Modified")) {
      // Alone, the date would count as a strong validator, and a range of the server's bytes be joined to
      // these.
      fields.add("ETag", fmt::format("{}{:x}\"", kMadeUpTag, quick_hash(*date)));
    }
  }
  return make_response(std::move(changed), response.rules.is_http_1_0);
}

ResponsePtr not_modified_with_coding(const Request& request, const Response& response) {
  const auto tag = response.fields.find("ETag");
  const std::string weak = fmt::format("W/{}", tag.value_or(""));
  if (!tag || std::ranges::count(request.fields.members("If-None-Match"), weak) == 0) return nullptr;
  Response changed = response;
  changed.fields.set("ETag", weak);
  vary_on_coding(changed.fields);
  return make_response(std::move(changed), response.rules.is_http_1_0);
}

RequestPtr without_made_up_tags(const Request& request) {
  if (!request.rules.conditional ||
      !request.fields.find("If-None-Match").value_or("").starts_with(kMadeUpTag))
    return nullptr;
  return with_fields(request,
                     request.fields.filtered([](auto name) { return !same_name(name, "If-None-Match"); }));
}

}  // namespace hopcache::http
