#pragma once

#include <cstdint>
#include <string_view>

#include "base/time.hpp"

namespace hc::ee {

/// How a site's copies are kept current. All but `http` are strong.
enum class Consistency : std::uint8_t { http, validate, invalidate, replicate, adaptive };

/// What a site's origin node announces about keeping its copies current.
struct SitePolicy {
  Consistency consistency = Consistency::http;
  /// How long a node may go on serving subscribed pages without word from the origin node.
  Duration lease = std::chrono::seconds(10);
  /// How often the origin node asks the server about a subscribed page; if 0, once a lifetime.
  Duration poll{};

  bool is_strong() const { return consistency != Consistency::http; }
  /// Sets "consistency", "lease" or "poll" from text as a user writes it. Throws Error.
  void set(std::string_view name, std::string_view text);
  /// As `set`, but also throws for a setting that the consistency has no use for. Set the consistency first.
  void set_if_of_use(std::string_view name, std::string_view text);
  bool operator==(const SitePolicy&) const = default;
};

}  // namespace hc::ee
