#include "http/intermediary.hpp"

namespace hc::http {

bool is_hop_by_hop(std::string_view name) {
  return same_name(name, "Connection") || same_name(name, "Keep-Alive") || same_name(name, "TE") ||
         same_name(name, "Transfer-Encoding") || same_name(name, "Upgrade") ||
         same_name(name, "Proxy-Connection") || same_name(name, "Proxy-Authenticate") ||
         same_name(name, "Proxy-Authentication-Info") || same_name(name, "Proxy-Authorization");
}

Fields harmless_trailers(const Fields& trailers) {
  return trailers.filtered([](std::string_view name) {
    return !is_hop_by_hop(name) &&
           !is_one_of(name, {"Content-Length", "Content-Encoding", "Content-Range", "Content-Type", "Host",
                             "Trailer", "Authorization", "Cookie", "Set-Cookie", "Cache-Control", "Expires",
                             "Age", "Vary", "Location", "X-Forwarded-For"});
  });
}

}  // namespace hc::http
