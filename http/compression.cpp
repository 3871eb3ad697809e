#include "http/compression.hpp"

#include <algorithm>

#include "http/coded_etags.hpp"
#include "http/negotiation.hpp"
#include "http/range.hpp"
#include "http/storage.hpp"
#include "http/structured.hpp"
#include "http/validation.hpp"

namespace hc::http {
namespace {

constexpr std::uint64_t kSmallestToCompress = 256;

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
         judge_sharing(request.terms, response.terms) != Storable::yes ||
         (request.fields.has("Cookie") && response.terms.lifetime.value_or(Duration(0)) == Duration(0));
}

/// In either of the fields that speak to a CDN, although the targeted one otherwise replaces the other.
bool forbids_transforming(const Fields& response) {
  const auto targeted = parse_dictionary(response, "CDN-Cache-Control");
  return response.has_member("Cache-Control", "no-transform") ||
         (targeted && std::ranges::any_of(*targeted, [](const DictionaryMember& member) {
            return member.key == "no-transform" && member.value != "?0";
          }));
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
  if (!is_text(fields.find("Content-Type").value_or("")) || forbids_transforming(fields)) return false;
  // A tag without quotes has no weak form that could be turned back into it.
  if (const auto tag = fields.find("ETag"); tag && !tag->starts_with('"') && !tag->starts_with("W/"))
    return false;
  for (const char* name :
       {"Content-Encoding", "Content-MD5", "Content-Digest", "Repr-Digest", "Digest", "Signature"}) {
    if (fields.has(name)) return false;
  }
  return (request.ruling && request.ruling->compresses) || !may_hold_secrets(request, response);
}

bool needs_servers_bytes(const Fields& request) {
  return request.has("Range") || request.has_member("Cache-Control", "no-transform");
}

Coding coding_for(const Request& request, Coding most) {
  if (needs_servers_bytes(request.fields)) return Coding::identity;
  const std::string taken = coding_class(normal_preferences(request.fields, "Accept-Encoding"));
  if (most == Coding::brotli && taken.starts_with("br,")) return Coding::brotli;
  return most != Coding::identity && (taken == "gzip," || taken == "br,gzip,") ? Coding::gzip
                                                                               : Coding::identity;
}

ResponsePtr with_coding(const Response& response, Coding coding) {
  Response changed = response;
  Fields& fields = changed.fields;
  vary_on_coding(fields);
  fields.add(kCodingField, "chosen");
  if (coding != Coding::identity) {
    changed.length.reset();
    fields.remove("Accept-Ranges");
    fields.add("Content-Encoding", coding == Coding::brotli ? "br" : "gzip");
    if (const auto tag = coded_etag(response.fields)) fields.set("ETag", *tag);
  }
  return make_response(std::move(changed), response.terms.is_http_1_0);
}

ResponsePtr not_modified_with_coding(const Request& request, const Response& response) {
  Response changed = response;
  if (!repeat_askers_etag(request, changed.fields)) return nullptr;
  vary_on_coding(changed.fields);
  return make_response(std::move(changed), response.terms.is_http_1_0);
}

}  // namespace hc::http
