#include "overlay/mesh/topology.hpp"

#include <algorithm>
#include <cmath>
#include <queue>
#include <tuple>

#include "http/target.hpp"

namespace hc::mesh {
namespace {

constexpr std::size_t kMostCachedSteps = 4'000'000;

}  // namespace

bool is_node_name(std::string_view name) {
  const auto is_allowed = [](char c) {
    const char lower = http::to_lower(c);
    return (lower >= 'a' && lower <= 'z') || (c >= '0' && c <= '9') || c == '-' || c == '_' || c == '.';
  };
  return !name.empty() && name.size() < 64 && std::ranges::all_of(name, is_allowed);
}

const Advert* Topology::find(std::string_view node) const {
  const auto found = index_.find(node);
  return found == index_.end() ? nullptr : &adverts_[found->second];
}

void Topology::set(Advert advert) {
  const auto [place, is_new] = index_.try_emplace(advert.node, static_cast<Index>(adverts_.size()));
  Advert& kept = is_new ? adverts_.emplace_back() : adverts_[place->second];
  const auto has_rules = [](const Advert& one) {
    return std::ranges::any_of(one.sites, [](const AdvertisedSite& site) { return site.rules != Digest{}; })
               ? 1
               : 0;
  };
  adverts_with_rules_ += has_rules(advert) - has_rules(kept);
  link_ends_ += advert.links.size() - kept.links.size();
  kept = std::move(advert);
  derived_.reset();
  ++version_;
}

void Topology::remove(const std::vector<ee::NodeName>& nodes) {
  if (nodes.empty()) return;
  for (const ee::NodeName& node : nodes) index_.erase(node);
  const auto kept = std::exchange(index_, {});
  adverts_with_rules_ = 0;
  link_ends_ = 0;
  derived_.reset();
  ++version_;
  for (Advert& advert : std::exchange(adverts_, {})) {
    if (kept.contains(advert.node)) set(std::move(advert));
  }
}

Topology::Derived& Topology::derived() const {
  if (derived_) return *derived_;
  Derived& derived = derived_.emplace();
  for (const Advert& advert : adverts_) {
    auto& edges = derived.edges.emplace_back();
    for (const Neighbour& link : advert.links) {
      const auto other = index_.find(link.name);
      if (other == index_.end()) continue;
      const auto& theirs = adverts_[other->second].links;
      const auto back = std::ranges::find(theirs, advert.node, &Neighbour::name);
      if (back == theirs.end()) continue;
      edges.push_back({other->second, std::max(link.cost, back->cost), std::max(link.delay, back->delay)});
    }
    for (const AdvertisedSite& site : advert.sites) {
      derived.sites[site.name].push_back({site.name, site.canonical_host, advert.node, site.policy, false,
                                          site.rules, site.rules_choice, site.is_down});
    }
  }
  return derived;
}

double Topology::length_of(const Edge& edge) const {
  if (metric_ == Metric::delay) return static_cast<double>(edge.delay.count());
  return metric_ == Metric::cost ? edge.cost : 1;
}

const std::vector<Topology::Step>& Topology::tree_to(Index destination) const {
  Derived& map = derived();
  if (const auto known = map.trees.find(destination); known != map.trees.end()) return known->second;
  if (map.trees.size() * adverts_.size() > kMostCachedSteps) map.trees.clear();

  std::vector<Step> steps(adverts_.size(), Step{destination, 0, HUGE_VAL, 0, {}});
  steps[destination].length = 0;
  const auto rank = [&](const Step& step) {
    return std::tie(step.length, step.hops, adverts_[step.next].node);
  };
  using Reached = std::tuple<double, std::uint32_t, Index>;
  std::priority_queue<Reached, std::vector<Reached>, std::greater<>> frontier;
  frontier.emplace(0, 0, destination);
  while (!frontier.empty()) {
    const auto [length, hops, node] = frontier.top();
    frontier.pop();
    if (length != steps[node].length || hops != steps[node].hops) continue;
    for (const Edge& edge : map.edges[node]) {
      const Step step{node, hops + 1, length + length_of(edge), steps[node].cost + edge.cost,
                      steps[node].delay + edge.delay};
      if (rank(step) >= rank(steps[edge.to])) continue;
      const Step before = std::exchange(steps[edge.to], step);
      if (before.length != step.length || before.hops != step.hops)
        frontier.emplace(step.length, step.hops, edge.to);
    }
  }
  return map.trees[destination] = std::move(steps);
}

std::optional<ee::Route> Topology::route(std::string_view from, std::string_view to) const {
  if (from == to) return ee::Route{};
  const auto start = index_.find(from);
  const auto end = index_.find(to);
  if (start == index_.end() || end == index_.end()) return std::nullopt;
  const Step& step = tree_to(end->second)[start->second];
  if (step.hops == 0) return std::nullopt;
  return ee::Route{adverts_[step.next].node, step.cost, step.hops, step.delay};
}

std::optional<ee::Site> Topology::site_for(std::string_view from, std::string_view host) const {
  const auto& sites = derived().sites;
  const std::vector<ee::Site>* origins = http::find_site(host, [&](std::string_view name) {
    const auto found = sites.find(name);
    return found == sites.end() ? nullptr : &found->second;
  });
  if (origins == nullptr && host.empty() && sites.size() == 1) origins = &sites.begin()->second;
  if (origins == nullptr) return std::nullopt;
  if (origins->size() == 1) return origins->front();

  ee::Site nearest =
      std::ranges::min(*origins, {}, [&](const ee::Site& site) { return rank_of(from, site); });
  // All edges must use one name, whichever origin node is nearest to each.
  nearest.canonical_host = std::ranges::min_element(*origins, {}, &ee::Site::origin)->canonical_host;
  // And one policy and one set of rules, which are not those of a node that may be gone for good.
  const auto reachable_first = [&](const ee::Site& site) {
    return std::pair(!route(from, site.origin), std::string_view(site.origin));
  };
  nearest.policy = std::ranges::min_element(*origins, {}, reachable_first)->policy;
  const ee::Site& ruler = *std::ranges::min_element(*origins, {}, [&](const ee::Site& site) {
    return std::tuple(!route(from, site.origin), site.rules == Digest{}, site.origin);
  });
  std::tie(nearest.rules, nearest.rules_choice, nearest.rules_origin) =
      std::tie(ruler.rules, ruler.rules_choice, ruler.origin);
  nearest.has_other_origins = true;
  return nearest;
}

std::tuple<bool, bool, double, std::string_view> Topology::rank_of(std::string_view from,
                                                                   const ee::Site& site) const {
  const auto way = route(from, site.origin);
  return {!way, site.is_down, way ? way->cost : 0, site.origin};
}

std::vector<std::string_view> Topology::site_names() const {
  std::vector<std::string_view> names;
  for (const auto& [name, origins] : derived().sites) names.push_back(name);
  std::ranges::sort(names);
  return names;
}

std::vector<std::string_view> Topology::origins_of(std::string_view from, std::string_view site) const {
  const auto found = derived().sites.find(site);
  auto origins = found != derived().sites.end() ? found->second : std::vector<ee::Site>();
  std::ranges::sort(origins, {}, [&](const ee::Site& one) { return rank_of(from, one); });
  std::vector<std::string_view> names;
  for (const ee::Site& one : origins) {
    if (route(from, one.origin)) names.push_back(one.origin);
  }
  return names;
}

// A replica knows only those that it has a link to. Outside a cluster, every node that is in reach of another
// has the same caches to choose from, so they share one table.
ee::Owners Topology::owners_of(std::string_view from, std::uint64_t page) const {
  const auto own = index_.find(from);
  if (own == index_.end()) return {};
  const bool is_replica = adverts_[own->second].share.has_value();
  const auto is_in_reach = [&](const Advert& other) {
    if (!is_replica) return route(from, other.node).has_value();
    return other.node == from ||
           std::ranges::count(derived().edges[own->second], index_.at(other.node), &Edge::to) != 0;
  };
  const auto first = is_replica ? adverts_.end() : std::ranges::find_if(adverts_, is_in_reach);
  const auto [table, is_new] =
      derived().owners.try_emplace(is_replica ? own->second : static_cast<Index>(first - adverts_.begin()));
  if (!is_new) return table->second.owners_of(page);
  for (const Advert& advert : adverts_) {
    if (!advert.can_cache || !is_in_reach(advert)) continue;
    const Share share = advert.share.value_or(Share{.room = 1});
    table->second.add(advert.node, share.room, advert.node == from ? 0 : share.fill);
  }
  return table->second.owners_of(page);
}

std::string_view Topology::cache_for(std::string_view from, std::string_view key) const {
  constexpr std::uint64_t kPointsPerCache = 128;
  auto& ring = derived().ring;
  if (ring.empty()) {
    for (Index node = 0; node < adverts_.size(); ++node) {
      for (std::uint64_t point = 1; adverts_[node].can_cache && point <= kPointsPerCache; ++point)
        ring.emplace_back(quick_hash(adverts_[node].node, point), node);
    }
    std::ranges::sort(ring);
  }
  auto point = std::ranges::lower_bound(ring, std::pair(quick_hash(key), Index{0}));
  for (std::size_t left = ring.size(); left > 0; --left, ++point) {
    if (point == ring.end()) point = ring.begin();
    if (route(from, adverts_[point->second].node)) return adverts_[point->second].node;
  }
  return {};
}

}  // namespace hc::mesh
