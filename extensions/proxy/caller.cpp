#include "extensions/proxy/caller.hpp"

#include <algorithm>
#include <array>
#include <ranges>
#include <utility>

#include "http/vary.hpp"

namespace hc::proxy {
namespace {

/// Whether a field lists the clients or proxies that a request has passed. The edge adds to these lists.
bool lists_the_way(std::string_view name) { return http::is_one_of(name, {"X-Forwarded-For", "Via"}); }

/// Whether a field is such a list, or one by which a proxy says where and how its client asked.
bool is_forwarded_field(std::string_view name) {
  static constexpr auto kNames = std::to_array<std::string_view>(
      {"via", "forwarded", "x-real-ip", "x-forwarded-for", "x-forwarded-host", "x-forwarded-port",
       "x-forwarded-prefix", "x-forwarded-proto", "x-forwarded-protocol", "x-forwarded-scheme",
       "x-forwarded-server", "x-forwarded-ssl"});
  // CGI and its heirs take "_" for "-".
  const auto usual = [](char c) { return c == '_' ? '-' : http::to_lower(c); };
  const char first = name.empty() ? ' ' : usual(name.front());
  return (first == 'v' || first == 'f' || first == 'x') &&
         std::ranges::any_of(
             kNames, [&](std::string_view known) { return std::ranges::equal(name, known, {}, usual); });
}

bool has_forwarded_fields(const http::Fields& request) {
  for (const http::Field field : request) {
    if (is_forwarded_field(field.name)) return true;
  }
  return false;
}

}  // namespace

// The caller is the last in X-Forwarded-For that is not a trusted proxy, since the caller may have written
// any before that.
void Caller::look_behind_proxy(const http::Fields& request, std::span<const Subnet> trusted_proxies) {
  address_ = client_.address;
  scheme_ = client_.scheme;
  is_trusted_ = is_within(client_.address, trusted_proxies);
  if (!is_trusted_) return;
  // It is split at every comma, since a quote that a client has left open must not hide what a proxy has
  // added.
  std::string path;
  for (const auto [name, value] : request) {
    if (http::same_name(name, "X-Forwarded-For") && !value.empty()) path.append(",").append(value);
  }
  for (std::string_view rest = path; !rest.empty();) {
    const std::string_view hop = http::trim(rest.substr(rest.rfind(',') + 1));
    rest = rest.substr(0, rest.rfind(','));
    address_ = read_ip_address(hop) ? without_port_and_brackets(hop) : "unknown";
    if (rest.empty() || !is_within(address_, trusted_proxies)) break;
  }
  const auto schemes = request.members("X-Forwarded-Proto");
  if (!schemes.empty())
    scheme_ = http::is_one_of(schemes.back(), {"https", "wss"}) ? Scheme::https : Scheme::http;
}

void Caller::vouch(http::Fields& request) {
  if (std::exchange(is_vouched_for_, true)) return;
  is_relayed_ = has_forwarded_fields(request);
  // A server would take all but the lists for the edge's own word.
  if (is_relayed_ && !is_trusted_)
    request = request.filtered([](auto name) { return !is_forwarded_field(name) || lists_the_way(name); });
  mark_scheme(request, scheme_);
}

bool Caller::is_on_this_machine(const http::Fields& request) const {
  const bool names_its_client = is_trusted_ && request.has("X-Forwarded-For");
  static const std::array kLoopback{parse_subnet("127.0.0.0/8"), parse_subnet("::1")};
  return is_within(client_.address, kLoopback) &&
         (names_its_client ? is_within(address_, kLoopback) : !is_relayed_);
}

bool Caller::can_select(std::string_view selector) const {
  return !http::selects_by(selector, is_vouched_for_ ? lists_the_way : is_forwarded_field);
}

}  // namespace hc::proxy
