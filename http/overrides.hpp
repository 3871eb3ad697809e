// What a site's rules have settled about a response. That travels and is stored with the response, in overlay
// fields, which no server can send and no client is shown.
#pragma once

#include <optional>
#include <string>

#include "http/message.hpp"

namespace hc::http {

inline constexpr std::string_view kOverlayPrefix = "Hopcache-";
inline constexpr std::string_view kOverridesField = "Hopcache-Control";
/// The tags by which the page can be purged.
inline constexpr std::string_view kTagField = "Hopcache-Tag";
/// The Ruling::clients_target of the request that fetched the page.
inline constexpr std::string_view kTargetField = "Hopcache-Target";
/// Present if the origin node, and not the server, has chosen the page's coding.
inline constexpr std::string_view kCodingField = "Hopcache-Coding";

inline bool is_overlay_field(std::string_view name) {
  return same_name(name.substr(0, kOverlayPrefix.size()), kOverlayPrefix) &&
         is_one_of(name, {kOverridesField, kTagField, kTargetField, kCodingField});
}

/// What on_server_response has put in place of the server's directives. An empty member overrides nothing.
struct Overrides {
  /// The rules::id_of the rules that have seen the response, or 0 if none have.
  std::uint64_t rules = 0;
  std::optional<Duration> lifetime;
  std::optional<DeltaSeconds> stale_while_revalidate;
  std::optional<DeltaSeconds> stale_if_error;
  /// True if the response may be stored in spite of private, no-store and Set-Cookie.
  bool is_shared = false;
  /// True if the response is kept out of caches.
  bool is_passed = false;

  void apply_to(ResponseTerms& given) const;
  /// The value of kOverridesField.
  std::string text() const;
};

Overrides read_overrides(const Fields& response);

}  // namespace hc::http
