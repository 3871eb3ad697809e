#pragma once

#include <map>
#include <vector>

#include "base/bounded_table.hpp"
#include "ee/api/effects.hpp"
#include "ee/context.hpp"
#include "ee/page_access.hpp"
#include "ee/reserves.hpp"

namespace hc::ee {

/// The capsule that a hook is called for, as far as what the hook spawns depends on it.
struct Parent {
  FaceId from = FaceId::none;
  std::uint32_t budget = kLargestBudget;
  /// Where the notes are, if the capsule has any. The hook's changes are written there.
  Value* notes = nullptr;
  /// Set for Hook::capsule. The capsule goes on unless it has arrived or is discarded.
  Custom* custom = nullptr;
  /// The fields of the request that has led to the hook, if one has. A prefetch copies their http::Manner.
  const http::Fields* cause = nullptr;
};

/// Calls hooks and, once a hook has returned, carries out its actions. It also routes the capsules of
/// programs' own types, and keeps those that have to wait.
class Runner {
 public:
  Runner(Context& context, PageAccess& pages);

  /// Never throws. Does nothing for a hook that the program lacks, or for a disabled program.
  Verdict run(Instance& instance, Event& event, const Parent& parent = {});
  /// Runs the handler for a capsule of the program's own, and sends the capsule on.
  void run_capsule(Instance& instance, FaceId from, Custom capsule);

  /// Lets the program set timers, until Instance::timers is reset.
  void start_timers(Instance& instance);

  /// Has the program's deliveries at this node go to an application.
  void listen(FaceId application, const Fingerprint& program);
  void forget(FaceId application) { listening_.erase(application); }
  /// Tells the application behind a capsule, if there is one, why the capsule went no further.
  void report_back(const Custom& capsule, std::string_view fault);
  /// Takes a report of a fault one step nearer to its application.
  void pass_report(Custom report);

 private:
  struct Spawn;

  void fault(Instance& instance, std::string_view message, std::string_view traceback = {});
  void narrate(const Instance& instance, const Event& event, const Verdict& verdict,
               std::span<const Action> actions) const;
  void carry_out(Instance& instance, const Event& event, const Parent& parent, std::span<Action> actions,
                 bool parent_goes_on);
  void apply(Instance& instance, const Event& event, const Parent& parent, Action& action,
             std::vector<Spawn>& spawns);
  Custom child(const Instance& instance, const Event& event, const Parent& parent, Action& action) const;
  void route(Custom capsule, bool is_parent, std::vector<Spawn>& spawns);
  void broadcast(Custom capsule, const Parent& parent, std::vector<Spawn>& spawns);
  void share_budget(const Instance& instance, std::vector<Spawn>& spawns, const Parent& parent);
  void launch(Instance& instance, std::vector<Spawn>& spawns);
  void deliver(const Custom& delivery);
  bool is_new_broadcast(const Custom& capsule);
  void release_waiting();

  Context& context_;
  PageAccess& pages_;
  /// The text of the latest Verdict::via.
  NodeName via_;
  std::map<FaceId, Fingerprint> listening_;
  BoundedTable<bool> broadcasts_seen_;
  Reserves reserves_{context_};
  /// Capsules that programs have sent for later, or to this very node.
  std::multimap<Time, std::pair<std::weak_ptr<Instance>, Custom>> waiting_;
  Alarm waiting_due_;
};

}  // namespace hc::ee
