#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "client/access.hpp"
#include "io/http_call.hpp"
#include "pages/tap.hpp"

namespace hc::client {

/// Hears of the requests that a testbed's edges answer, by asking each edge four times a second. The
/// edges are asked only during a call of a method, on the caller's thread.
class EdgeTaps {
 public:
  /// A request's time is on this machine's clock, since 1970.
  using Visitor = std::function<void(const ee::NodeName& edge, const pages::Tapped& request)>;

  /// `share` is the share of the keys to hear of. Throws Error if no edge can be reached.
  EdgeTaps(const config::Testbed& testbed, double share);

  /// Takes a quarter of a second, and visits the requests that have come, in order of time.
  void listen(const Visitor& visit);
  /// Visits the remaining requests, and has the edges stop recording.
  void finish(const Visitor& visit);

  /// Requests for which an edge had no room.
  std::uint64_t lost() const;
  /// A sentence for each edge that has lost requests, or was not heard for a time.
  std::vector<std::string> lacks() const;

 private:
  struct Edge {
    ee::NodeName name;
    Address admin;
    std::unique_ptr<io::HttpCall> call{};
    Time called{};
    /// What to add to the edge's clock to get the loop's. The quickest reply gives the best estimate.
    Duration offset = Duration::max();
    std::optional<Time> heard{};
    Duration unheard{};
    std::string trouble{};
    std::uint64_t lost = 0;
  };

  void exchange(Duration patience, const Visitor& visit);
  std::optional<pages::TapReply> take_reply(Edge& edge);

  io::Loop loop_;
  Access access_;
  pages::TapOrder order_;
  Time start_ = loop_.now();
  /// From the loop's clock to the time since 1970.
  Duration to_wall_;
  std::vector<Edge> edges_;
};

}  // namespace hc::client
