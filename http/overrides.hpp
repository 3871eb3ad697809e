// What a site's rules have settled about a response. It travels and is stored with the response, in fields
// that no server can send and no client is shown.
#pragma once

#include <optional>
#include <string>

#include "http/message.hpp"

namespace hc::http {

inline constexpr std::string_view kOverlayPrefix = "Hopcache-";
inline constexpr std::string_view kOverridesField = "Hopcache-Control";
/// Tags for purging.
inline constexpr std::string_view kTagField = "Hopcache-Tag";
/// Ruling::clients_target, of the request that fetched the page.
inline constexpr std::string_view kTargetField = "Hopcache-Target";
/// The origin node, and not the server, has chosen the page's coding.
inline constexpr std::string_view kCodingField = "Hopcache-Coding";

inline bool is_overlay_field(std::string_view name) {
  return same_name(name.substr(0, kOverlayPrefix.size()), kOverlayPrefix) &&
         is_one_of(name, {kOverridesField, kTagField, kTargetField, kCodingField});
}

struct Overrides {
  /// As in Ruling.
  std::uint64_t rules = 0;
  std::optional<Duration> lifetime;
  std::optional<DeltaSeconds> stale_while_revalidate;
  std::optional<DeltaSeconds> stale_if_error;
  /// It may be stored in spite of private, no-store and Set-Cookie.
  bool is_shared = false;
  bool is_passed = false;

  void apply_to(ResponseRules& given) const;
  /// The value of kOverridesField.
  std::string text() const;
};

Overrides read_overrides(const Fields& response);

}  // namespace hc::http
