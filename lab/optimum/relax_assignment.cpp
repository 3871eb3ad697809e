#include <algorithm>
#include <cmath>

#include "lab/optimum/ascent.hpp"
#include "lab/optimum/relaxation.hpp"

namespace hc::lab {
namespace {

/// One client's demand for one page. It bids a price for being served, and pays it whoever serves it.
struct Bidder {
  double bytes = 0;
  double origin_distance = 0;
  const std::vector<Supplier>* sources = nullptr;
};

/// A copy that would earn more from bids than it costs.
struct Copy {
  std::size_t page = 0;
  double profit = 0;
  double room = 0;
};

class Auction {
 public:
  explicit Auction(Costs& costs) : costs_(costs) {
    for (const auto& page : costs.pages()) {
      first_.push_back(bidders_.size());
      for (const auto& [client, requests] : page.demand) {
        bidders_.push_back(
            {requests * page.size, costs.routes(page).distance[client], &costs.sources(client, page)});
      }
    }
    first_.push_back(bidders_.size());
  }

  /// Each bids what its nearest source would cost it, so that no copy earns anything yet.
  std::vector<double> opening_bids() const {
    std::vector<double> bids;
    bids.reserve(bidders_.size());
    for (const auto& [bytes, origin_distance, sources] : bidders_) {
      bids.push_back(std::sqrt(bytes) * (sources->empty() ? origin_distance : sources->front().distance));
    }
    return bids;
  }

  /// The bound for these bids, which are prices over the root of the bidder's bytes: that scale lets one
  /// length of step suit popular and rare pages alike. `slope` says which way to move them.
  double bound(const std::vector<double>& bids, std::vector<double>& slope) const {
    double total = 0;
    std::vector<std::vector<std::pair<NodeIndex, double>>> shares(costs_.pages().size());
    auto copies = profitable_copies(bids);
    for (NodeIndex node = 0; node < copies.size(); ++node) {
      std::ranges::stable_sort(copies[node], std::greater{}, [](const Copy& c) { return c.profit / c.room; });
      double free = costs_.room()[node];
      for (const auto& copy : copies[node]) {
        const double share = copy.room <= free ? 1 : free / copy.room;
        if (share <= 0) break;
        free = std::max(0.0, free - copy.room);
        total -= share * copy.profit;
        shares[copy.page].emplace_back(node, share);
      }
    }
    std::vector<double> held(copies.size());
    for (std::size_t page = 0; page < shares.size(); ++page) {
      for (const auto& [node, share] : shares[page]) held[node] = share;
      for (auto i = first_[page]; i < first_[page + 1]; ++i) {
        const double root = std::sqrt(bidders_[i].bytes);
        const double from_origin = bidders_[i].bytes * bidders_[i].origin_distance;
        double served = from_origin < bids[i] * root ? 1 : 0;
        for_takers(i, bids[i], [&](NodeIndex node, double) { served += held[node]; });
        total += std::min(bids[i] * root, from_origin);
        slope[i] = (1 - served) * root;
      }
      for (const auto& [node, share] : shares[page]) held[node] = 0;
    }
    return total;
  }

 private:
  /// Calls `take(node, gain)` for each source that could serve the bidder for less than its price.
  void for_takers(std::size_t bidder, double bid, const auto& take) const {
    const double bytes = bidders_[bidder].bytes;
    const double price = bid * std::sqrt(bytes);
    for (const auto& [node, distance] : *bidders_[bidder].sources) {
      if (bytes * distance >= price) return;
      take(node, price - bytes * distance);
    }
  }

  /// By node.
  std::vector<std::vector<Copy>> profitable_copies(const std::vector<double>& bids) const {
    std::vector<std::vector<Copy>> copies(costs_.room().size());
    std::vector<double> income(copies.size());
    for (std::size_t index = 0; index < costs_.pages().size(); ++index) {
      const auto& page = costs_.pages()[index];
      for (auto i = first_[index]; i < first_[index + 1]; ++i) {
        for_takers(i, bids[i], [&](NodeIndex node, double gain) { income[node] += gain; });
      }
      for (NodeIndex node = 0; node < income.size(); ++node) {
        const double earned = std::exchange(income[node], 0);
        if (earned == 0 || !costs_.can_hold(node, page)) continue;
        const double profit = earned - costs_.of_copy(node, page);
        if (profit > 0) copies[node].push_back({index, profit, page.room});
      }
    }
    return copies;
  }

  const Costs& costs_;
  std::vector<Bidder> bidders_;
  /// Where each page's bidders begin, and then where the last one's end.
  std::vector<std::size_t> first_;
};

}  // namespace

double relax_assignment(Costs& costs, double known_cost, Deadline deadline) {
  const Auction auction(costs);
  auto bids = auction.opening_bids();
  Ascent ascent;
  do {
    std::vector<double> slope(bids.size());
    const double bound = auction.bound(bids, slope);
    ascent.step(bids, std::move(slope), bound, known_cost);
  } while (!ascent.is_over() && !proves(ascent.best(), known_cost) && !has_passed(deadline));
  return ascent.best();
}

}  // namespace hc::lab
