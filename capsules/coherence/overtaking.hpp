#pragma once

#include <limits>

#include "capsules/coherence/purge_name.hpp"
#include "capsules/transfers/table.hpp"

namespace hc::capsules {

/// Tells whether a purge has overtaken a fetch in flight, whose response may then be older than the purge. It
/// remembers a purge only while a fetch may need it, and alone writes Fetch::Standing::purges.
class Overtaking {
 public:
  /// A fetch that waits for its head through half this many different purges may count as overtaken.
  static constexpr std::size_t kMostNames = 200'000;

  Overtaking(const Clock& clock, const TransferTable& table) : clock_(clock), table_(table) {}

  /// Call `stamp` for each fetch as it begins, and `note` for each purge that the node acts on.
  void stamp(Fetch& fetch) const { fetch.standing.purges_ = latest_; }
  void note(const ee::Purge& purge);

  /// Whether the fetch's response must not be stored. A response that has not come yet may have any tag.
  bool is_outdated(const Fetch& fetch) const {
    return fetch.standing.purges_ != latest_ && is_named(fetch, true);
  }
  /// Whether a request may wait for the fetch. Before the head, purges of tags do not count:
  /// `came_after_purge` judges each waiter later.
  bool may_be_joined(const Fetch& fetch) const {
    return fetch.standing.purges_ == latest_ || !is_named(fetch, fetch.has_head());
  }
  /// Once the head has come: whether a waiter joined after a purge of one of the page's tags.
  bool came_after_purge(const Reader& reader, const Fetch& fetch) const;

 private:
  /// A purge's number in this node's order. Fetch::Standing::purges has the mark at which a fetch began, or
  /// up to which the fetch has been judged.
  using Mark = std::uint64_t;
  /// In Fetch::Standing::purges: a purge that is no longer remembered has overtaken the fetch.
  static constexpr Mark kOvertaken = std::numeric_limits<Mark>::max();
  static constexpr std::size_t kFewestToTrim = 4096;

  /// The last two purges of one name, and the time of the last.
  struct Marks {
    Mark last = 0;
    Mark before_last = 0;
    Time time;
  };
  using Found = NameTable<Marks>::Found;

  /// With `assumes_any_tag`, every purge of a tag is about a response whose tags are not known.
  bool is_named(const Fetch& fetch, bool assumes_any_tag) const;
  Found purges_of(const Fetch& fetch, bool assumes_any_tag) const;
  void trim();

  const Clock& clock_;
  const TransferTable& table_;
  Mark latest_ = 0;
  NameTable<Marks> names_;
  /// The last two purges of any tag.
  Marks any_tag_;
  std::size_t trim_at_ = kFewestToTrim;
};

}  // namespace hc::capsules
