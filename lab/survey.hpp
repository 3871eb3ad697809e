#pragma once

#include <functional>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "lab/demand_log.hpp"
#include "lab/layout.hpp"
#include "lab/page_numbers.hpp"
#include "lab/requests.hpp"

namespace hc::lab {

/// What the requests say of one page.
struct PageFacts {
  std::string target;
  ByteCount size = 0;
  /// Nothing for a page that never expires.
  std::optional<Duration> lifetime;
  /// The place of the page's origin in Layout::origins.
  std::uint32_t site = 0;
  /// Copies expire when the page changes, and not a lifetime after they were fetched.
  bool periodic = false;
  /// The place of the page's media type in Experiment::types.
  std::uint16_t type = 0;
};

/// One request, with its page and its client found.
struct Demand {
  Duration time{};
  PageIndex page = 0;
  NodeIndex client = 0;
  Duration age{};
  std::uint64_t version = 0;
  /// The request comes after the warm-up.
  bool counts = true;
  /// Pages that are asked for soon and a little later, if that is known: hints for the processor's cache.
  PageIndex soon = 0;
  PageIndex later = 0;
  /// As in Request, and only for as long as the visit lasts.
  std::string_view columns{};
};

/// The pages that stand for all. A few pages draw much of the traffic, so a sample has more requests than its
/// share if it has caught a busy page, and otherwise fewer.
struct Sample {
  double share = 1;
  /// `share` of the requests and bytes that the whole input asks for after the warm-up.
  double requests = 0;
  double bytes = 0;
  /// The sample's most requested page, which stands for the busy pages that the sample has too many or too
  /// few of.
  PageIndex busiest = 0;
};

/// What a reading of a trace or a workload shows: its pages, its clients, and where its warm-up ends. A
/// survey does not change once it is made, so threads may share it.
class Survey {
 public:
  using Visitor = std::function<void(const Demand&)>;

  /// From the settings "trace.*", "workload.*", "sample" and "warm_up". Throws Error.
  Survey(const Options& settings, Layout given_layout, std::uint64_t seed, std::size_t most_pages);

  /// Goes through the requests again, in memory that does not grow with their number.
  /// Between the requests, `on_change` gets the generated changes and the writes of pages that are asked for,
  /// without a client.
  void for_each_demand(const Visitor& visit, const Visitor& on_change) const;
  std::optional<PageIndex> find_page(std::string_view object) const;

  /// The given layout, with the clients that the requests have shown.
  Layout layout;
  std::vector<PageFacts> pages;
  /// Media types. The first is empty, for a page whose type is not known.
  std::vector<std::string> types{""};
  Sample sample;
  /// A warm-up ends at a time or after a number of requests. With a number, `warm_up` is the time of the next
  /// request.
  Duration warm_up{};
  std::uint64_t warm_up_requests = 0;
  /// The time of the last request.
  Duration end{};
  /// The number of requests in the sample.
  std::uint64_t requests = 0;
  /// The trace has writes to pages that it has asked for.
  bool has_writes = false;
  std::vector<std::string> notes;
  Reading reading;

 private:
  class PageList;
  std::unique_ptr<Requests> open() const;
  bool is_sampled(std::string_view object) const;
  /// `number` is the request's place in the sample.
  bool counts(std::uint64_t number, Duration time) const {
    return number >= warm_up_sampled_ && time >= warm_up;
  }
  /// Returns the number of requests, with those that the sample leaves out.
  std::uint64_t read(std::size_t most_pages);
  void end_warm_up(class OptionReader& reader, std::uint64_t all_requests);
  void read_again();
  bool is_logged() const { return !trace_.empty() && !has_columns_ && log_.is_whole(); }
  void visit_log(const Visitor& visit, const Visitor& on_change) const;
  void visit_source(const Visitor& visit, const Visitor& on_change) const;

  std::uint64_t seed_;
  Options trace_;
  Options workload_;
  /// A trace's requests, so that no run has to parse the trace again. Empty for a workload.
  DemandLog log_;
  /// Some request has further numbers, which the log lacks.
  bool has_columns_ = false;
  /// The sampled requests that `warm_up_requests` covers.
  std::uint64_t warm_up_sampled_ = 0;
  PageNumbers numbers_;
};

/// Remembers the latest survey, so that a sweep reads its trace once for all the points and seeds that read
/// it alike. Threads may share it.
class Surveys {
 public:
  std::shared_ptr<const Survey> get(const Options& settings, const Layout& layout, std::uint64_t seed,
                                    std::size_t most_pages);

 private:
  std::mutex mutex_;
  std::string inputs_;
  std::shared_future<std::shared_ptr<const Survey>> latest_;
};

}  // namespace hc::lab
