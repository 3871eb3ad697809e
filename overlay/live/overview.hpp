#pragma once

#include <map>
#include <string>
#include <vector>

#include "overlay/live/sighting.hpp"

namespace hc::live {

/// What a node knows of all the others while somebody watches it. It asks each of them twice a second, and
/// stops and forgets it all a few seconds after the last look.
class Survey {
 public:
  static constexpr std::size_t kMostNodes = 1000;

  /// Both must outlive it.
  Survey(mesh::Node& node, Witness& witness);
  Survey(const Survey&) = delete;
  Survey& operator=(const Survey&) = delete;
  ~Survey();

  /// The answers so far, as the JSON that docs/watching.md describes. Unless `url` is empty, the nodes are
  /// asked from now on whether they hold it.
  std::string look(std::string_view url);

 private:
  struct Heard {
    /// The round in which it last answered, or was first asked.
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
  /// Returns the first round in which it is asked about.
  std::uint64_t seek(const std::string& key);
  /// By the hits of their copies, of the pages that are among the busiest on some node.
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
