#include "io/dns_query.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <optional>

#include "base/host_name.hpp"
#include "io/ares_channel.hpp"
#include "io/descriptor.hpp"

namespace hc::io {
namespace {

using ReplyKind = AresChannel::Reply::Kind;

/// Some name servers and firewalls never answer for one family, which is mostly IPv6. Once the other family
/// has settled the matter, the missing reply gets this long (RFC 8305, section 3).
constexpr Duration kWaitForV6 = std::chrono::milliseconds(50);
/// The reply that is missing may be the only one with addresses.
constexpr Duration kLongerWait = std::chrono::milliseconds(400);
constexpr Duration kShortestLifetime = std::chrono::seconds(1);
constexpr Duration kLongestLifetime = std::chrono::hours(1);
constexpr Duration kLongestLifetimeOfHalf = std::chrono::seconds(10);

/// The full names that a name may stand for, in the order in which they are tried (resolv.conf(5)).
std::deque<std::string> full_names(const std::string& name, const AresChannel::Search& search) {
  if (name.ends_with('.')) return {name};
  std::deque<std::string> names;
  const auto add = [&](std::string full) {
    if (full.ends_with('.')) full.pop_back();
    if (std::ranges::count(names, full) == 0) names.push_back(std::move(full));
  };
  if (std::ranges::count(name, '.') >= search.dots) add(name);
  for (const std::string& domain : search.domains) add(name + (domain.starts_with('.') ? "" : ".") + domain);
  add(name);
  return names;
}

/// Connecting a UDP socket sends nothing.
bool has_route_to(const asio::ip::address& address) {
  constexpr std::uint16_t kAnyPort = 9;
  const Tcp::endpoint endpoint(address, kAnyPort);
  const Descriptor trial(::socket(endpoint.protocol().family(), SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (trial.get() < 0) return errno != EAFNOSUPPORT;
  return ::connect(trial.get(), endpoint.data(), static_cast<socklen_t>(endpoint.size())) == 0;
}

/// Leaves out repeats, and the IPv6 addresses that a machine with only IPv4 could not use, or the reverse.
std::vector<asio::ip::address> usable(const std::vector<asio::ip::address>& given) {
  std::vector<asio::ip::address> addresses;
  for (const asio::ip::address& address : given) {
    if (std::ranges::count(addresses, address) == 0) addresses.push_back(address);
  }
  const auto is_v6 = [](const asio::ip::address& address) { return address.is_v6(); };
  const auto v4 = std::stable_partition(addresses.begin(), addresses.end(), is_v6);
  if (v4 == addresses.begin() || v4 == addresses.end()) return addresses;
  if (std::none_of(addresses.begin(), v4, has_route_to)) return {v4, addresses.end()};
  if (std::none_of(v4, addresses.end(), has_route_to)) return {addresses.begin(), v4};
  return addresses;
}

bool is_unsure(const std::optional<AresChannel::Reply>& reply) {
  return !reply || reply->kind == ReplyKind::failure || reply->kind == ReplyKind::silence;
}

}  // namespace

void DnsAnswer::fill_from(const DnsAnswer& earlier) {
  for (const asio::ip::address& address : earlier.addresses) {
    if (address.is_v4() ? is_unsure_of_v4 : is_unsure_of_v6) addresses.push_back(address);
  }
}

struct DnsQuery::Impl : std::enable_shared_from_this<Impl> {
  Impl(Loop& given_loop, std::string given_name, std::function<void(DnsAnswer)> action)
      : loop(given_loop), name(std::move(given_name)), done(std::move(action)), channel(loop) {}

  void start() {
    if (!channel.problem().empty()) return finish({{}, {}, channel.problem(), true, true});
    auto listed = channel.find_in_hosts_file(is_localhost(name) ? "localhost" : name);
    if (!listed.empty()) return finish({.addresses = std::move(listed), .is_from_hosts_file = true});
    names_left = full_names(name, channel.search());
    ask_next();
  }

  void ask_next() {
    for (const bool for_v6 : {false, true}) {
      channel.ask(names_left.front(), for_v6, [this, for_v6, asked = round](AresChannel::Reply reply) {
        if (asked == round) on_reply(for_v6, std::move(reply));
      });
    }
    names_left.pop_front();
  }

  void on_reply(bool is_for_v6, AresChannel::Reply reply) {
    const ReplyKind kind = reply.kind;
    (is_for_v6 ? v6 : v4) = std::move(reply);
    if (v4 && v6) return conclude();
    // A broken name server denies a name when asked for IPv6, although it has IPv4 addresses (RFC 4074).
    if (is_for_v6 && kind != ReplyKind::addresses) return;
    const bool is_settled = !is_for_v6 && (kind == ReplyKind::addresses || kind == ReplyKind::no_such_name);
    patience.emplace(loop, [this] { conclude(); }).ring_within(is_settled ? kWaitForV6 : kLongerWait);
  }

  /// Ends the round for one full name, with the replies that have come.
  void conclude() {
    ++round;
    patience.reset();
    const bool is_denied = v4 && v4->kind == ReplyKind::no_such_name;
    DnsAnswer found{.lifetime = kLongestLifetime,
                    .is_unsure_of_v4 = is_unsure(v4),
                    .is_unsure_of_v6 = is_unsure(v6) && !is_denied};
    const bool was_silent = v4 && v4->kind == ReplyKind::silence;
    for (const auto& reply : {std::exchange(v6, {}), std::exchange(v4, {})}) {
      if (!reply) continue;
      found.addresses.insert(found.addresses.end(), reply->addresses.begin(), reply->addresses.end());
      if (reply->kind == ReplyKind::addresses) found.lifetime = std::min(found.lifetime, reply->lifetime);
      if (is_unsure(reply) && !is_denied) failure.problem = reply->problem;
    }
    if (!found.addresses.empty()) return finish(std::move(found));
    failure.is_unsure_of_v4 |= found.is_unsure_of_v4;
    failure.is_unsure_of_v6 |= found.is_unsure_of_v6;
    // Silent name servers would be waited for again with each domain.
    if (was_silent) std::erase_if(names_left, [this](const std::string& full) { return full != name; });
    names_left.empty() ? finish(failure) : ask_next();
  }

  void finish(DnsAnswer answer) {
    answer.addresses = usable(answer.addresses);
    const bool is_whole = !answer.is_unsure_of_v4 && !answer.is_unsure_of_v6;
    answer.lifetime =
        std::clamp(answer.lifetime, kShortestLifetime, is_whole ? kLongestLifetime : kLongestLifetimeOfHalf);
    if (answer.addresses.empty())
      answer.problem = fmt::format("the DNS look-up of {} failed: {}", name, answer.problem);
    loop.post([weak = weak_from_this(), answer = std::move(answer)] {
      if (const auto self = weak.lock()) self->done(answer);
    });
  }

  Loop& loop;
  std::string name;
  std::function<void(DnsAnswer)> done;
  AresChannel channel;
  std::deque<std::string> names_left;
  /// Counts the full names that have been dealt with, so that a late reply for one of them is ignored.
  unsigned round = 0;
  std::optional<AresChannel::Reply> v4;
  std::optional<AresChannel::Reply> v6;
  std::optional<Alarm> patience;
  /// The answer if no full name turns out to have an address.
  DnsAnswer failure{.problem = "the name does not exist, or has no address"};
};

DnsQuery::DnsQuery(Loop& loop, const std::string& name, std::function<void(DnsAnswer)> done)
    : impl_(std::make_shared<Impl>(loop, name, std::move(done))) {
  impl_->start();
}

}  // namespace hc::io
