#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ee/limits.hpp"
#include "ee/store.hpp"
#include "lab/demand_log.hpp"
#include "lab/layout.hpp"
#include "lab/optimum/optimum.hpp"
#include "lab/page_names.hpp"
#include "lab/requests.hpp"

namespace hopcache::lab {

using PageIndex = std::uint32_t;

struct PageFacts {
  std::string target;
  ByteCount size = 0;
  /// None for ever.
  std::optional<Duration> lifetime;
  /// Its place among the origins.
  std::uint32_t site = 0;
  /// Its copies expire when it changes, and not a lifetime after they were fetched.
  bool periodic = false;
  /// Its place in Experiment::types.
  std::uint16_t type = 0;
};

/// One request, with its page and its client found.
struct Demand {
  Duration time{};
  PageIndex page = 0;
  NodeIndex client = 0;
  Duration age{};
  std::uint64_t version = 0;
  /// It comes after the warm-up.
  bool counts = true;
  /// Pages that are asked for soon and a little later, if that is known. They are only hints.
  PageIndex soon = 0;
  PageIndex later = 0;
};

/// The pages that stand for all. A few pages draw much of the traffic, so a sample has more requests than its
/// share if it has caught one of those, and otherwise fewer.
struct Sample {
  double share = 1;
  /// That share of what the whole input asks for after the warm-up.
  double requests = 0;
  double bytes = 0;
  /// The page that is most like those which make the difference.
  PageIndex busiest = 0;
};

/// The inputs of one point of a scenario and one seed, on which any heuristic can then be run. Making it
/// reads the requests once through, to learn the pages and the clients. After that it does not change, so
/// threads may share it.
class Experiment {
 public:
  static constexpr std::size_t kMostPages = 200'000'000;

  /// Throws Error.
  Experiment(const Options& settings, std::uint64_t given_seed, std::size_t most_pages = kMostPages);

  /// Reads the requests again, in memory that does not grow with their number.
  /// Between them, `on_change` gets the generated changes of pages that are ever asked for, without a client.
  void for_each_demand(const std::function<void(const Demand&)>& visit,
                       const std::function<void(const Demand&)>& on_change = {}) const;
  /// Of the requests after the warm-up. Nothing unless the settings ask for it.
  std::optional<Optimum> optimum() const;
  std::optional<PageIndex> find_page(std::string_view object) const;
  /// The nodes that can keep pages.
  std::vector<NodeIndex> caches() const;

  std::uint64_t seed;
  Layout layout;
  std::vector<PageFacts> pages;
  /// Media types. The first is empty, for a page whose type is not known.
  std::vector<std::string> types{""};
  Sample sample;
  /// By node: 0 for one that never keeps a page.
  std::vector<ByteCount> capacities;
  ee::Measure measure = ee::Measure::size;
  ee::Limits limits{.transfers = 1'000'000};
  ee::SitePolicy policy;
  /// An origin node hears of each change of a page as it happens.
  bool reports_changes = false;
  /// What heuristics offer goes by a channel of its own, and not over the links.
  bool satellite = false;
  /// What a request adds to the traffic of each link that it crosses.
  ByteCount request_size = 0;
  bool sequential = false;
  /// False with carrier=transfers.
  bool may_walk = true;
  /// Of the two ways to end it. With a number of requests, `warm_up` is the time of the next.
  Duration warm_up{};
  std::uint64_t warm_up_requests = 0;
  /// The time of the last request.
  Duration end{};
  std::uint64_t requests = 0;
  std::size_t timeline_steps = 50;
  std::vector<std::string> notes;

 private:
  class Survey;
  std::unique_ptr<Requests> open() const;
  bool is_sampled(std::string_view object) const;
  void end_warm_up(class OptionReader& reader, std::uint64_t all_requests);
  void weigh_sample();
  void size_caches(const Options& settings, OptionReader& reader);

  /// Of a trace, so that no run has to parse it again.
  DemandLog log_;
  /// The sampled requests that `warm_up_requests` covers.
  std::uint64_t warm_up_sampled_ = 0;
  Options trace_;
  Options workload_;
  boost::unordered_flat_map<std::string, PageIndex, TextHash, std::equal_to<>> page_index_;
  std::string optimum_kind_;
  Duration optimum_time_{};
};

}  // namespace hopcache::lab
