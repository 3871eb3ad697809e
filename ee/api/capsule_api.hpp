#pragma once

#include "ee/api/effects.hpp"
#include "ee/context.hpp"
#include "ee/instance.hpp"

namespace hc::ee {

/// What a hook may decide about the capsule that it was called for, and the capsules that it may send. A
/// decision that does not suit the hook throws Error, and so does a guest's decision about a request or a
/// page.
class CapsuleApi {
 public:
  /// `via` keeps the text of Verdict::via, which outlives the call.
  CapsuleApi(const Context& context, const Instance& instance, const Event& event, ActionList& actions,
             NodeName& via)
      : context_(context), instance_(instance), event_(event), actions_(actions), via_(via) {}

  /// The media type of the event's page, in lower case and without parameters. Empty if the page has none.
  std::string content_type() const;

  void store();
  void offer();
  void bypass();
  /// These three do nothing for a request that may not choose its way.
  void forward(std::string_view neighbour);
  void detour(std::string_view node) { turn_aside(Leg::detour, node); }
  void refer(std::string_view node) { turn_aside(Leg::referral, node); }
  void discard();
  void set_notes(Value notes);

  void send(std::string_view type, std::string_view to, Value notes, SendOptions options);
  void broadcast(std::string_view type, Value notes);
  void deliver(Value notes) { actions_.add(Action::Kind::deliver, {}, std::move(notes)); }

  const Verdict& verdict() const { return verdict_; }
  /// Replaces the capsule's notes, if the hook has set any.
  void move_notes_to(Value& notes) {
    if (notes_) notes = std::move(*notes_);
  }

 private:
  void require_heuristic_in(Hook hook, const char* otherwise) const;
  void require_capsule_type(std::string_view type) const;
  void turn_aside(Leg leg, std::string_view node);

  const Context& context_;
  const Instance& instance_;
  const Event& event_;
  ActionList& actions_;
  NodeName& via_;
  std::optional<Value> notes_;
  Verdict verdict_;
};

}  // namespace hc::ee
