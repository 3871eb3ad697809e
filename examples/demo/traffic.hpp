#pragma once

#include <list>
#include <random>
#include <vector>

#include "io/http_call.hpp"

namespace hc::demo {

inline constexpr unsigned kPages = 400;

/// The embedded server's answer: 4 kB that differ from page to page.
io::Reply serve_page(const io::HttpHead& head, const std::string& body);

struct Figures {
  std::uint64_t requests = 0;
  std::uint64_t from_origin = 0;
  std::uint64_t hops = 0;
  /// Requests that did not get their page, byte for byte.
  std::uint64_t failed = 0;

  Figures& operator+=(const Figures& more);
  double origin_percent() const { return 100 * per_request(from_origin); }
  double mean_hops() const { return per_request(hops); }

 private:
  double per_request(std::uint64_t sum) const {
    return static_cast<double>(sum) / static_cast<double>(std::max(requests, std::uint64_t{1}));
  }
};

/// Clients that ask the edges for pages of Zipf popularity, over HTTP, while the loop runs.
class Traffic {
 public:
  Traffic(io::Loop& loop, std::vector<Address> edges);

  /// Goes on until this many more requests have been answered.
  Figures run(std::uint64_t requests);
  /// Slows the clients down and stops adding to the trace, so that the traffic can go on for ever.
  void settle() { is_settled_ = true; }

  std::size_t asked() const { return asked_.size(); }
  /// All requests so far as a trace for the simulator, one a millisecond, with pages of this size.
  std::string trace(std::uint64_t page_size) const;

 private:
  struct Pending {
    Pending(io::Loop& loop, const Address& edge, std::string page)
        : target(std::move(page)), call(loop, edge, {.target = target}) {}
    std::string target;
    io::HttpCall call;
  };

  io::Loop& loop_;
  std::vector<Address> edges_;
  std::mt19937 random_{1};
  std::discrete_distribution<unsigned> popularity_;
  /// The edge and the page of each request so far.
  std::vector<std::pair<std::size_t, unsigned>> asked_;
  std::list<Pending> pending_;
  Time next_request_;
  bool is_settled_ = false;
};

}  // namespace hc::demo
