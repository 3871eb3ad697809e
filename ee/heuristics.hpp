#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "ee/code_store.hpp"
#include "ee/runner.hpp"
#include "ee/signing.hpp"

namespace hc::ee {

/// The heuristics of one node, through their life: check, announce, switch, drain, discard. A deployment
/// takes effect only once all its code is here and has loaded, so every site has a heuristic in force at all
/// times.
class Heuristics {
 public:
  /// How long a replaced heuristic still takes capsules that were sent under it.
  static constexpr Duration kDrainTime = std::chrono::seconds(10);

  /// Starts with `first` for all sites, and throws Error if that does not load. `before_switch` is called
  /// just before each later deployment takes effect, and `after_switch` just after.
  Heuristics(Context& context, CodeStore& code, Runner& runner, const CodePtr& first,
             std::function<void()> before_switch, std::function<void()> after_switch);

  /// A refusal is counted and logged.
  enum class Authorisation : std::uint8_t { accepted, not_signed, replayed };

  /// From now on, code and deployments from outside must be signed with this key's private half.
  void require_signatures(PublicKey key) { operator_key_ = std::move(key); }
  bool is_authorised(const Deployment& deployment) const;
  /// Calls `observer` each time that a deployment has taken effect, before the neighbours hear of the
  /// deployment.
  void on_switch(std::function<void()> observer) { observer_ = std::move(observer); }
  /// Returns to a deployment from before a restart, and says whether its code loaded.
  bool restore(const Deployment& deployment, const std::vector<CodePtr>& code);
  /// Stays with the first heuristic, and takes only deployments that are newer than this one.
  void supersede(Deployment deployment) { superseded_ = std::move(deployment); }
  const std::optional<Deployment>& superseded() const { return superseded_; }
  /// The code of the deployment's whole history, as far as the node has it, the latest first.
  const std::vector<CodePtr>& kept_code() const { return kept_; }

  const Deployment& deployment() const { return deployment_; }
  const InstancePtr& for_site(std::string_view site) const {
    return in_force_.size() > 1 ? own_or_usual(site) : usual_;
  }
  /// The heuristics in force, by site as in Assignment.
  const std::map<std::string, InstancePtr, std::less<>>& in_force() const { return in_force_; }

  /// Finds a heuristic that is in force, is about to be, or is draining. Null for any other program.
  InstancePtr find(const Fingerprint& program) const;
  /// Whether the program is named by a deployment that still waits for its code.
  bool is_coming(const Fingerprint& program) const;

  /// Whether code from outside may be given to `check`, which runs it.
  Authorisation judge(const Code& code, const Endorsement& endorsement);
  /// Throws Error if the code does not load, or needs a feature that a neighbour lacks. Otherwise it keeps
  /// the code for a deployment to name, and returns the heuristic's name.
  std::string check(const CodePtr& code);
  /// As `adopt`, for a deployment from the admin API, where an old one can only be a replay.
  Authorisation activate(Deployment deployment);
  /// Takes a deployment if it is authorised and greater than ours, once its code is here. `from` is asked for
  /// what is missing. If a program does not load, nothing changes.
  void adopt(Deployment deployment, FaceId from);
  /// Sends the deployment, unless the neighbour lacks a feature that it needs.
  void announce_to(FaceId neighbour) const;

 private:
  const InstancePtr& own_or_usual(std::string_view site) const;
  struct Loaded {
    InstancePtr instance;
    Time discard_at;
  };

  const Deployment& newest() const { return superseded_ ? *superseded_ : deployment_; }
  bool is_news(const Deployment& deployment) const;
  bool goes_back(const Deployment& deployment, FaceId from);
  Authorisation refuse(Authorisation verdict, std::string_view what, FaceId from = FaceId::none);
  void take(Deployment deployment, FaceId from);
  /// Empty if the neighbour has all that the program needs.
  std::string lack_of(FaceId neighbour, const Instance& program) const;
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
  std::function<void()> observer_;
  std::optional<PublicKey> operator_key_;

  Deployment deployment_;
  std::optional<Deployment> superseded_;
  /// The greatest version that each neighbour has announced on its present link.
  std::map<FaceId, std::uint64_t> announced_;
  /// The deployment that waits for its code.
  std::optional<Deployment> coming_;
  FaceId coming_from_ = FaceId::none;
  std::set<Fingerprint> asked_for_;
  std::map<Fingerprint, Loaded> loaded_;
  std::map<std::string, InstancePtr, std::less<>> in_force_;
  /// The heuristic of the sites that have none of their own, which most requests need.
  InstancePtr usual_;
  /// For rollbacks, and for neighbours that lack the code.
  std::vector<CodePtr> kept_;
  Alarm retry_;
  Alarm discard_;
};

}  // namespace hc::ee
