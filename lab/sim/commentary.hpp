#pragma once

#include <deque>
#include <functional>
#include <string>
#include <vector>

#include "ee/counters.hpp"
#include "lab/request_list.hpp"

namespace hc::lab {

/// What a user wants to see of the inside of a run.
struct Watching {
  /// Gets each line. If `say` is empty, nothing is shown.
  std::function<void(std::string_view)> say;
  /// The object to follow, if any.
  std::string follow;
  std::uint64_t most_lines = 1000;
  /// Gets every request, unless it is null. The caller begins each run there.
  RequestList* requests = nullptr;
};

/// Tells what programs print and what happens to one page, and gathers what the nodes say of their programs.
/// It belongs to one run, and must outlive the counters that it watches.
class Commentary {
 public:
  /// `elapsed` gives the time since the first request. Throws Error if the followed object is never asked
  /// for.
  Commentary(const Experiment& experiment, Watching watching, std::function<Duration()> elapsed);

  /// Call it once for each node, before the node's first event.
  void watch(NodeIndex node, ee::Counters& counters);

  bool follows(PageIndex page) const { return page == followed_; }
  void say(NodeIndex node, std::string_view text);

  /// From now on a note names the node that has first made it.
  void begin_run() { has_begun_ = true; }

  /// The message of the first fault, of a hook or of a capsule that was sent. Empty if there has been none.
  std::string first_fault;
  std::vector<std::string> notes() const;

 private:
  struct NodeWatcher final : ee::Counters::Watcher {
    NodeWatcher(Commentary& owner, NodeIndex place) : commentary(owner), node(place) {}
    void on_print(std::string_view text) override { commentary.say(node, text); }
    void on_event(ee::Counter counter) override;
    void on_trouble(ee::Counter counter, std::string_view detail) override;
    void on_hook(std::string_view account) override { commentary.say(node, account); }

    Commentary& commentary;
    NodeIndex node;
  };

  const Experiment& experiment_;
  Watching watching_;
  std::function<Duration()> elapsed_;
  std::optional<PageIndex> followed_;
  std::string followed_key_;
  std::deque<NodeWatcher> watchers_;
  std::uint64_t lines_ = 0;
  bool has_begun_ = false;
  /// Each note, with what it is shown as.
  std::vector<std::pair<std::string, std::string>> program_notes_;
};

}  // namespace hc::lab
