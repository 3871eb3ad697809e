#pragma once

#include "ee/api/cache_api.hpp"
#include "ee/api/capsule_api.hpp"
#include "ee/api/overlay_api.hpp"
#include "ee/api/state_api.hpp"

namespace hc::ee {

/// One call of a hook: its event, and the node as the program sees it, in four parts. The call only collects
/// actions and a verdict, so a hook that fails has changed nothing. docs/lua-api.md describes each method.
class Invocation {
 public:
  /// `via` is as for CapsuleApi.
  Invocation(const Context& context, const PageAccess& pages, Instance& instance, const Event& event,
             NodeName& via)
      : context_(context),
        pages_(pages),
        instance_(instance),
        event_(event),
        actions_(context.limits.actions),
        capsule_(context, instance, event, actions_, via) {}
  Invocation(const Invocation&) = delete;
  Invocation& operator=(const Invocation&) = delete;
  ~Invocation() = default;

  const Event& event() const { return event_; }
  const Context& context() const { return context_; }
  std::span<Action> actions() { return actions_.all(); }

  OverlayApi overlay() const { return {context_, event_.site}; }
  CacheApi cache() { return {context_, pages_, instance_.standing, event_, actions_}; }
  StateApi state() { return {context_, pages_, instance_, actions_}; }
  CapsuleApi& capsule() { return capsule_; }

  /// See Instance::always_stores.
  void note_always_stores() { instance_.always_stores = true; }
  /// Prints at once, since what a hook printed before it failed is what its author most needs to see.
  void log(std::string_view message) const { context_.counters.print(instance_.name, message); }
  /// Tells the program's author of a likely mistake, once.
  void note(std::string_view text) const {
    if (instance_.add_note(text)) context_.counters.report(Counter::program_notes, text);
  }

 private:
  const Context& context_;
  const PageAccess& pages_;
  Instance& instance_;
  const Event& event_;
  ActionList actions_;
  CapsuleApi capsule_;
};

}  // namespace hc::ee
