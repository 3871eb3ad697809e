// Conditional requests, towards the server and from clients (RFC 9111, section 4.3).
#pragma once

#include <optional>
#include <string_view>

#include "http/message.hpp"

namespace hc::http {

/// Whether If-None-Match or If-Modified-Since says that the client has this response already.
bool is_not_modified(const Request& request, const Response& response);
/// The 304 for a client that has `response`. A cache that renews its copy needs `every_field`; other clients
/// get no field that describes the content.
ResponsePtr not_modified(const Response& response, bool every_field);
/// Like `not_modified`, but copies the `terms` of the page, which spares reading the fields again.
Response not_modified_head(const Response& response, bool every_field);
/// Gives a 304 the form of its ETag that the request has, so that a client does not take the server's bytes
/// and the overlay's compressed ones for each other. Returns whether the ETag has changed.
bool repeat_askers_etag(const Request& request, Fields& not_modified);
/// Whether a field says what the content is, and so has no place in an answer without content.
bool describes_content(std::string_view name);
/// Whether two requests carry the same If-None-Match and If-Modified-Since.
bool same_conditions(const Request& a, const Request& b);

/// A GET for the whole page, without the client's conditions and range. Unless `stored` is null, its
/// validators become the conditions.
RequestPtr whole_page_request(const Request& request, const Response* stored);
/// Like `whole_page_request`, for a fetch that no client waits for. Of the client's Cache-Control and Pragma,
/// only no-transform stays.
RequestPtr background_request(const Request& request, const Response* stored);
/// Whether a status may say that the request is at fault, and not that the page is missing or the server
/// busy.
constexpr bool refuses_request(unsigned status) {
  return status / 100 == 4 && status != 404 && status != 410 && status != 416 && status != 429;
}
/// Whether two responses are of one version, by ETag or else by Last-Modified. Nothing if they have no
/// validator in common. A weak ETag equals the strong one, since servers weaken the ETags of what they
/// compress.
std::optional<bool> same_version(const Response& a, const Response& b);
/// Whether a 304 to the stored response's validators is about that response (section 4.3.4).
bool confirms(const Response& stored, const Response& update);
/// Whether a 200 to HEAD is about the same bytes as the stored response (section 4.3.5). Nothing if no
/// validator shows either way.
std::optional<bool> head_confirms(const Response& stored, const Response& head);
/// The stored response, updated with the fields of a 304, or of a 200 to HEAD. The fields that describe the
/// stored bytes stay as they are, and Vary can only grow, so the bytes suit no request that they did not suit
/// before.
ResponsePtr freshened(const Response& stored, const Response& update);

/// A validator that If-Range accepts: a strong ETag or, without an ETag, a date safely in the past.
std::optional<std::string_view> strong_validator(const Response& response);

}  // namespace hc::http
