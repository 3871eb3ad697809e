#pragma once

#include "ee/api/effects.hpp"
#include "ee/context.hpp"
#include "ee/page_access.hpp"

namespace hc::ee {

/// A program's soft state, timers, observations and data file, as one call of a hook sees them. The call
/// reads its own writes, and the program's state takes them only if the hook returns.
class StateApi {
 public:
  StateApi(const Context& context, const PageAccess& pages, Instance& instance, ActionList& actions)
      : context_(context), pages_(pages), instance_(instance), actions_(actions) {}

  Value get(std::string_view key);
  /// A nil value removes the key.
  void put(std::string_view key, Value value, Duration lifetime);
  /// Adds to a count that forgets: the count covers all its life so far, or else one to two windows.
  Tally tally(std::string_view key, double amount, Duration window);
  /// Adds to the key's count in the count-min sketch, and returns the estimate. All counts are halved each
  /// time that `period` has been added; 0 stands for ten times the pages that the node holds.
  unsigned sketch(std::string_view key, std::uint32_t amount, std::uint32_t period);
  /// Sets the key's timer, in place of any earlier one. Throws Error for a guest.
  void wake(std::string_view key, Duration delay);
  /// Throws Error as Observations::admit does.
  void observe(std::string_view name, double value);
  /// Empty if the program has no data file.
  std::string_view data() const { return instance_.code->data().view(); }
  ByteCount data_size() const { return data().size(); }

 private:
  const Context& context_;
  const PageAccess& pages_;
  Instance& instance_;
  ActionList& actions_;
};

}  // namespace hc::ee
