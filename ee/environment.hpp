#pragma once

#include <functional>
#include <list>

#include "ee/heuristics.hpp"

namespace hc::ee {

/// The execution environment: it finds the program that a capsule names, loads the program on demand,
/// and runs it. It keeps the guests that were used last, with their soft state.
class Environment {
 public:
  static constexpr std::size_t kMostGuests = 8;

  /// The last three arguments are for Heuristics.
  Environment(Context& context, PageAccess& pages, const CodePtr& first_heuristic,
              std::function<void()> before_switch, std::function<void()> after_switch);

  CodeStore& code() { return code_; }
  Runner& runner() { return runner_; }
  Heuristics& heuristics() { return heuristics_; }
  const Heuristics& heuristics() const { return heuristics_; }

  const std::list<InstancePtr>& guests() const { return guests_; }

  /// Calls `then` with the heuristic that a capsule names: now, or once its code has come from the
  /// previous hop. `then` gets null if the program is not activated or does not come.
  void with_heuristic(const Fingerprint& program, FaceId from, std::function<void(const InstancePtr&)> then);

  void on_custom(FaceId from, Custom capsule);

 private:
  bool admit_from_application(FaceId from, Custom& capsule);
  void run_guest(FaceId from, const Custom& capsule, const CodePtr& code);
  Instance& guest(const CodePtr& code);

  Context& context_;
  CodeStore code_;
  Runner runner_;
  Heuristics heuristics_;
  /// The guest that was used most recently is last.
  std::list<InstancePtr> guests_;
};

}  // namespace hc::ee
