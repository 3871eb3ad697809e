#pragma once

#include <boost/unordered/unordered_flat_map.hpp>
#include <functional>
#include <vector>

#include "capsules/transfer.hpp"

namespace hopcache::capsules {

enum class Sharing : std::uint8_t { yes, other_variant, no };

/// Whether a reader who is not the leader may have the response that a fetch has brought.
Sharing judge_sharing(const Fetch& fetch, const Reader& reader, Time now);

/// Makes the requests in flight for one page into one fetch.
class Collapsing {
 public:
  /// A fetch that the reader may wait for or, if its head has come, read from now, and that `suits`.
  Fetch* find(const Reader& reader, Time now, const std::function<bool(const Fetch&)>& suits) const;
  /// Whether some joinable fetch is renewing this very copy.
  bool is_renewing(const ee::Page& page) const;

  /// Lets others join the fetch, unless its request or the page's recent answers rule that out.
  void offer(Fetch& fetch, Time now);
  void withdraw(Fetch& fetch);

  /// Remembers for a while that a page's answers cannot be shared, so that its requests do not queue.
  void note_answer(const Fetch& fetch, bool shareable, Time now);

 private:
  struct Passing {
    std::uint64_t hash = 0;
    Time until;
  };
  static constexpr std::size_t kSlots = 1024;

  Fetch* chain(std::uint64_t hash) const;
  bool is_passing(std::uint64_t hash, Time now) const;

  boost::unordered_flat_map<std::uint64_t, Fetch*> joinable_;
  /// Indexed by the key's hash, and empty until needed. Keys that share a slot forget each other.
  std::vector<Passing> passing_;
};

}  // namespace hopcache::capsules
