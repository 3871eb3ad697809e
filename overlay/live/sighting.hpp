// What one node tells another that is being watched, and the two texts by which it is asked and told.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "overlay/mesh/node.hpp"

namespace hc::live {

inline constexpr std::size_t kBusiestPages = 10;
/// Longer keys are shortened in a sighting, and are not asked about.
inline constexpr std::size_t kLongestKey = 2 * kKiB;

struct Question {
  std::uint64_t round = 0;
  /// Which of these does the node hold?
  std::set<std::string> keys;
};

struct BusyPage {
  std::string key;
  ByteCount size = 0;
  std::uint64_t hits = 0;
};

struct Sighting {
  /// The question's.
  std::uint64_t round = 0;
  /// On the node's own clock, so that rates do not depend on how long the answer took.
  std::int64_t clock_ms = 0;
  bool is_edge = false;
  /// Without its routes, which would make a survey grow with the square of the nodes.
  status::Status status;
  std::vector<BusyPage> busiest;
  /// Those of the question's keys, and of the busiest pages.
  std::set<std::string> held;
  /// By its own clients.
  std::vector<capsules::MissedPage> missed{};
};

std::string to_text(const Question& question);
std::string to_text(const Sighting& sighting);
/// Nothing for a text that is malformed, or in another format.
std::optional<Question> read_question(std::string_view text);
std::optional<Sighting> read_sighting(std::string_view text);

/// Answers the questions that are put to its node, for as long as it lasts.
class Witness {
 public:
  explicit Witness(mesh::Node& node);
  Witness(const Witness&) = delete;
  Witness& operator=(const Witness&) = delete;
  ~Witness();

  Sighting answer(const Question& question);

 private:
  void find_busiest();

  mesh::Node& node_;
  capsules::Misses misses_;
  std::vector<BusyPage> busiest_;
  Time next_search_ = Time::min();
  /// Of the search under way.
  std::vector<BusyPage> found_;
  std::size_t searched_ = 0;
  Duration spent_{};
  Alarm step_due_;
};

}  // namespace hc::live
