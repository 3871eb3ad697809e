#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

#include "ee/code_store.hpp"
#include "ee/runner.hpp"

namespace hopcache::ee {

/// The heuristics of one node, through their life: check, announce, switch, drain, discard.
class Heuristics {
 public:
  /// How long a replaced heuristic still takes capsules that were sent under it.
  static constexpr Duration kDrainTime = std::chrono::seconds(10);

  /// Starts with `first` for all sites, and throws Error if that does not load. `before_switch` is called
  /// just before each later deployment takes effect, and `after_switch` just after.
  Heuristics(Context& context, CodeStore& code, Runner& runner, const CodePtr& first,
             std::function<void()> before_switch, std::function<void()> after_switch);

  const Deployment& deployment() const { return deployment_; }
  const InstancePtr& for_site(std::string_view site) const;
  /// The heuristics in force, by site as in Assignment.
  const std::map<std::string, InstancePtr, std::less<>>& in_force() const { return in_force_; }

  /// A heuristic that is in force, is about to be, or is draining. Null for any other program.
  InstancePtr find(const Fingerprint& program) const;
  /// Whether the program is named by a deployment that still waits for its code.
  bool is_coming(const Fingerprint& program) const;

  /// Throws Error if the code does not load, and otherwise keeps it for a deployment to name.
  /// Returns the heuristic's name.
  std::string check(const CodePtr& code);
  /// Takes a deployment if it is greater than ours, once its code is here. `from` is asked for what is
  /// missing. If a program does not load, nothing changes.
  void adopt(Deployment deployment, FaceId from);
  void announce_to(FaceId neighbour) const { context_.faces.send(neighbour, {deployment_}); }

 private:
  struct Loaded {
    InstancePtr instance;
    Time discard_at;
  };

  void load(const CodePtr& code);
  void advance();
  void switch_to(Deployment deployment);
  void put_in_force();
  void discard_drained();

  Context& context_;
  CodeStore& code_;
  Runner& runner_;
  std::function<void()> before_switch_;
  std::function<void()> after_switch_;

  Deployment deployment_;
  std::optional<Deployment> coming_;
  FaceId coming_from_ = FaceId::none;
  std::map<Fingerprint, Loaded> loaded_;
  std::map<std::string, InstancePtr, std::less<>> in_force_;
  /// The first of those, which most requests need.
  InstancePtr usual_;
  /// The code of the whole history, for rollbacks and for neighbours.
  std::vector<CodePtr> kept_;
  Alarm retry_;
  Alarm discard_;
};

}  // namespace hopcache::ee
