#pragma once

#include "capsules/transfers/fetches.hpp"

namespace hc::capsules {

/// Fetches pages, and slices, for the cache alone. No client notices if such a fetch fails.
class Filler : TransferPart {
 public:
  Filler(const TransferPart& part, ee::Heuristics& heuristics, const Collapsing& collapsing,
         Fetches& fetches);

  /// Fetches the page that a 206, a 304 or the answer to HEAD has shown.
  void fill_page(const Fetch& glimpse);
  /// Fetches a slice of which a range has brought only a part.
  void fill_slice(const Fetch& glimpse, std::uint64_t number);

 private:
  void prefetch(const Prefetches::Prefetch& wanted);
  bool is_worth_trying(std::string_view key) const;
  void fill_beside(const Fetch& glimpse, http::RequestPtr wanted, std::uint64_t key);
  Fetch* start(const ee::Request& request, ee::InstancePtr heuristic, std::uint64_t key, ee::Counter counter);

  ee::Heuristics& heuristics_;
  const Collapsing& collapsing_;
  Fetches& fetches_;
};

}  // namespace hc::capsules
