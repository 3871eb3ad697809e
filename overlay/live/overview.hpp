#pragma once

#include <map>
#include <string>
#include <vector>

#include "overlay/live/sighting.hpp"

namespace hc::live {

/// What a node knows of all the nodes while somebody watches its live page. The Overview asks each node twice
/// a second. A few seconds after the last `look`, it stops asking and forgets the answers.
class Overview {
 public:
  static constexpr std::size_t kMostNodes = 1000;

  /// The node and the witness must outlive the Overview.
  Overview(mesh::Node& node, Witness& witness);
  Overview(const Overview&) = delete;
  Overview& operator=(const Overview&) = delete;
  ~Overview();

  /// The answers so far, as the JSON that docs/watching.md describes. Unless `url` is empty, the nodes are
  /// asked from now on whether they hold that page.
  std::string look(std::string_view url);

 private:
  struct Heard {
    /// The round in which the node last answered, or was first asked.
    std::uint64_t round;
    std::optional<Sighting> sighting;
  };
  struct Sought {
    std::uint64_t first_round;
    Time last_look;
  };
  class Writer;

  void next_round();
  void on_answer(const ee::NodeName& from, std::string_view text);
  /// Returns the first round in which the nodes are asked about the key.
  std::uint64_t seek(const std::string& key);
  /// The pages with most hits over all nodes, among the pages that are the busiest on some node.
  std::vector<BusyPage> busiest() const;

  mesh::Node& node_;
  Witness& witness_;
  std::uint64_t round_ = 0;
  Time last_look_;
  /// Empty while nobody watches.
  std::map<ee::NodeName, Heard> heard_;
  std::map<std::string, Sought> sought_;
  Alarm round_due_;
};

}  // namespace hc::live
