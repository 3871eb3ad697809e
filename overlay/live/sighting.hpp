// The question that a watched node puts to every node, for the live page, and the answer, which is a
// sighting.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "overlay/mesh/node.hpp"
#include "overlay/status/status.hpp"

namespace hc::live {

inline constexpr std::size_t kBusiestPages = 10;
/// Longer keys are shortened in a sighting, and are not asked about.
inline constexpr std::size_t kLongestKey = 2 * kKiB;

/// Gives a node's whole status, with what only the process round the node knows.
using StatusSource = std::function<status::Status()>;

struct Question {
  std::uint64_t round = 0;
  /// The pages of which the node is asked whether it holds them.
  std::set<std::string> keys;
};

struct BusyPage {
  std::string key;
  ByteCount size = 0;
  std::uint64_t hits = 0;
};

struct Sighting {
  /// The round of the question that this sighting answers.
  std::uint64_t round = 0;
  /// On the node's own clock, so that rates do not depend on how long the answer took.
  std::int64_t clock_ms = 0;
  bool is_edge = false;
  /// Without the routes, which would make a round's answers grow with the square of the nodes.
  status::Status status;
  std::vector<BusyPage> busiest;
  /// The keys that the node holds, among the question's and those of `busiest`.
  std::set<std::string> held;
  /// The pages that the node's own clients have missed most.
  std::vector<capsules::MissedPage> missed{};
};

std::string to_text(const Question& question);
std::string to_text(const Sighting& sighting);
/// Nothing for a text that is malformed, or in another format.
std::optional<Question> read_question(std::string_view text);
std::optional<Sighting> read_sighting(std::string_view text);

/// While a Witness exists, it answers the questions that are put to its node, and counts the misses of the
/// node's clients. A node has at most one, and must outlive it.
class Witness {
 public:
  Witness(mesh::Node& node, StatusSource status);
  Witness(const Witness&) = delete;
  Witness& operator=(const Witness&) = delete;
  ~Witness();

  Sighting answer(const Question& question);

 private:
  void find_busiest();

  mesh::Node& node_;
  StatusSource status_;
  capsules::Misses misses_;
  std::vector<BusyPage> busiest_;
  Time next_search_ = Time::min();
  /// The busiest pages so far, the places searched and the time spent, in the search that is under way.
  std::vector<BusyPage> found_;
  std::size_t searched_ = 0;
  Duration spent_{};
  Alarm step_due_;
};

}  // namespace hc::live
