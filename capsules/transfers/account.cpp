#include "capsules/transfers/account.hpp"

#include <fmt/core.h>

#include "http/freshness.hpp"

namespace hc::capsules {
namespace {

using ee::Reason;

std::string account_of_hit(const ee::Data& data) {
  const auto lifetime = data.http->terms.lifetime;
  if (data.outcome == ee::Outcome::stale_on_error)
    return "It answered with a stale copy, since the server has failed.";
  if (data.outcome == ee::Outcome::stale_hit)
    return "It answered with a stale copy, which is allowed for this page.";
  const std::string age = fmt::format("Hit: its copy is {:.0f} s old", to_seconds(data.age));
  return lifetime > data.age
             ? fmt::format("{}, and fresh for {:.0f} s more.", age, to_seconds(*lifetime - data.age))
             : age + ", and the origin node vouches for it.";
}

std::string account_of_miss(const Reader& reader, ByteCount capacity) {
  if (capacity == 0) return "It has no cache.";
  if (reader.request.bypass) return "It did not look in its cache, as the heuristic asked.";
  return fmt::format("{}, because {}.",
                     may_use_cache(reader.request) ? "Miss" : "It did not look in its cache",
                     ee::words_for(reader.missed));
}

std::string account_of_storing(const Fetch& fetch) {
  const auto lifetime = fetch.head().http->terms.lifetime;
  if (!fetch.keeping)
    return fmt::format("It did not store the page, because {}.", ee::words_for(fetch.reason));
  if (lifetime <= Duration(0) || fetch.head().http->terms.no_cache)
    return "It stored the page, to be validated before each use.";
  return fmt::format("It stored the page, with a lifetime of {:.0f} s.",
                     to_seconds(lifetime.value_or(Duration(0))));
}

}  // namespace

void add_hop(const ee::Context& context, ByteCount capacity, Reader& reader, const Fetch* fetch,
             ee::Role role, bool is_in_slices, ee::Data& data) {
  data.trace.push_back({context.name, role, data.held});
  std::vector<std::string> account = reader.take_account();
  if (!context.faces.is_neighbour(reader.face)) account.push_back("The key is " + reader.http().key);
  if (is_in_slices)
    account.emplace_back("The page is cached in slices. The rest is about the first of them.");
  account.push_back(fetch == nullptr ? account_of_hit(data) : account_of_miss(reader, capacity));
  if (fetch != nullptr) {
    if (fetch->leader() != &reader) {
      account.emplace_back("It shared a fetch that was under way.");
    } else if (fetch->face == context.faces.server()) {
      account.push_back(fmt::format(
          "It asked the server for {}, and got {}.", fetch->http().target(),
          fetch->is_confirmed ? 304 : (fetch->part() ? fetch->part() : fetch->head().http)->status));
    } else if (context.is_replica) {
      account.push_back(fmt::format(
          "It asked {}, {}.", fetch->request.via,
          fetch->request.leg == ee::Leg::detour ? "which owns the page" : "which has had the page"));
    } else if (fetch->is_confirmed) {
      account.emplace_back("Its copy turned out to be current.");
    }
    // What its rules have said of the response belongs here.
    if (!data.account.empty() && data.account.back().first == context.name) {
      account.push_back(std::move(data.account.back().second));
      data.account.pop_back();
    }
    if (capacity > 0 && may_use_cache(reader.request)) account.push_back(account_of_storing(*fetch));
  }
  for (std::string& sentence : account) data.account.emplace_back(context.name, std::move(sentence));
}

}  // namespace hc::capsules
