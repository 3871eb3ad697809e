#pragma once

#include <vector>

#include "ee/capsule.hpp"
#include "lab/experiment.hpp"

namespace hc::lab {

/// The servers behind an experiment's origins. They have every page that the experiment asks for, and keep
/// the version of each for one run. The experiment must outlive them.
class Server {
 public:
  explicit Server(const Experiment& experiment) : experiment_(experiment), pages_(experiment.pages.size()) {}

  /// Brings the page up to the demand's version, and returns the request for the page.
  const http::RequestPtr& request_for(const Demand& demand, Time now);
  /// Brings the page up to the demand's version, notes the time of the change, and returns the page's key.
  const std::string& change(const Demand& demand, Time now);
  /// For a page that has been asked for.
  const http::Request& plain_request(PageIndex page) const { return *pages_[page].request; }
  const std::string& key_of(PageIndex page) const { return pages_[page].request->key; }

  ee::Data serve(const http::Request& request, Time now);
  /// The number of requests, by prefetchers, for pages that do not exist.
  std::uint64_t not_found() const { return not_found_; }
  static std::optional<std::uint64_t> version_of(const http::Response& response);

 private:
  /// A page's messages, made when the page is first asked for.
  struct PageState {
    http::RequestPtr request;
    http::ResponsePtr response;
    /// For a page that changes periodically: the time of one of its changes.
    Time changed;
    std::uint64_t version = 0;
    /// The time of the latest call of `change` for the page.
    Time modified;
  };

  PageState& page_at(PageIndex index, std::uint64_t version);
  std::optional<PageIndex> find(const http::Request& request);
  ee::Data serve_range(PageIndex index, const http::Request& request, Time now) const;
  http::ResponsePtr response_with_validators(PageIndex index, Time now) const;

  const Experiment& experiment_;
  std::vector<PageState> pages_;
  PageIndex latest_ = 0;
  /// The latest request, if it has columns.
  http::RequestPtr with_columns_;
  std::uint64_t not_found_ = 0;
};

}  // namespace hc::lab
