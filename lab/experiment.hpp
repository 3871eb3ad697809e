#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "ee/limits.hpp"
#include "lab/layout.hpp"
#include "lab/optimum/optimum.hpp"
#include "lab/page_names.hpp"
#include "lab/survey.hpp"
#include "pages/store.hpp"

namespace hc::lab {

/// From the most general to the quickest.
enum class Carrier : std::uint8_t { transfers, walker, loop };

/// The inputs of one point of a scenario and one seed, on which any heuristic can then be run. The
/// constructor surveys the requests, to learn the pages and the clients. A run does not change its
/// experiment, so threads may share one. Copies share the survey, into which `pages` and `types` point.
class Experiment {
 public:
  static constexpr std::size_t kMostPages = 200'000'000;

  /// Takes the survey from `shared`, or makes one if that is null. Throws Error.
  Experiment(const Options& settings, std::uint64_t given_seed, std::size_t most_pages = kMostPages,
             Surveys* shared = nullptr);

  /// As Survey::for_each_demand. An excerpt gives only its own requests and writes, and no generated changes.
  void for_each_demand(const Survey::Visitor& visit, const Survey::Visitor& on_change = {}) const;

  struct Excerpt {
    /// By page, whether the excerpt takes it; null for all. `share` is their share of the pages, by which
    /// each cache is scaled.
    std::shared_ptr<const std::vector<bool>> pages{};
    double share = 1;
    /// The requests for those pages among the trace's first, and no more than `most` of them.
    std::uint64_t among_first = UINT64_MAX;
    std::uint64_t most = UINT64_MAX;
  };
  /// A shorter experiment, of which the first half is the warm-up. The trace is not parsed again.
  Experiment excerpt(const Excerpt& wanted) const;
  void scale_caches(double factor);

  /// The best fixed placement for the requests after the warm-up. Nothing without the setting `optimum`.
  std::optional<Optimum> optimum() const;
  std::optional<PageIndex> find_page(std::string_view object) const { return survey_->find_page(object); }
  /// The nodes that can keep pages.
  std::vector<NodeIndex> caches() const;

  std::uint64_t seed;
  Layout layout;
  /// These three, the warm-up, `end` and `requests` mean what they do in Survey.
  std::span<const PageFacts> pages;
  std::span<const std::string> types;
  Sample sample;
  /// By node: 0 for a node that never keeps a page.
  std::vector<ByteCount> capacities;
  pages::Measure measure = pages::Measure::size;
  /// With Measure::footprint: the bytes of a page's key and head.
  ByteCount head_size = 300;
  ee::Limits limits;
  ee::SitePolicy policy;
  /// An origin node hears of each change of a page as it happens.
  bool reports_changes = false;
  /// What heuristics offer goes by a channel of its own, and not over the links.
  bool satellite = false;
  /// What a request adds to the traffic of each link that it crosses.
  ByteCount request_size = 0;
  /// Each request ends before the next begins.
  bool sequential = false;
  /// The quickest way by which a run may be carried.
  Carrier carrier = Carrier::loop;
  /// Bodies cross narrow links piece by piece, as between live nodes.
  bool is_paced = false;
  /// Nodes without a cache join no requests.
  bool every_request = false;
  /// As in Survey.
  bool has_writes = false;
  /// Large pages are cached in slices, as live nodes do.
  bool slices = false;
  Duration warm_up{};
  std::uint64_t warm_up_requests = 0;
  Duration end{};
  std::uint64_t requests = 0;
  std::size_t timeline_steps = 50;
  std::vector<std::string> notes;

 private:
  void size_caches(const Options& settings, class OptionReader& reader);

  std::shared_ptr<const Survey> survey_;
  std::optional<Excerpt> excerpt_;
  std::string optimum_kind_;
  Duration optimum_time_{};
};

}  // namespace hc::lab
