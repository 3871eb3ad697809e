#pragma once

#include <boost/unordered/unordered_flat_set.hpp>
#include <optional>
#include <vector>

#include "capsules/cache/lazy_store.hpp"
#include "capsules/cache/page_event.hpp"

namespace hc::capsules {

/// Runs a node's evictor, which is an eviction that a user has written as a program. It may have none.
///
/// The program hears of each held page by on_store before it hears anything else of that page. One that takes
/// over a cache is introduced to the pages in steps, and chooses no victim until it knows them all.
///
/// Pages leave while the actions of other hooks are being carried out, so the program hears of a departure
/// later: before any other call, or in `tell_departures`.
class Evictor {
 public:
  /// `environment` is not used during construction.
  Evictor(ee::Context& context, ee::Environment& environment, const LazyStore& store)
      : context_(context), environment_(environment), store_(store) {}

  /// Runs this code from now on, or none for null. The program that runs already goes on, unless it has been
  /// switched off for its faults. Throws Error, and then runs none.
  void change_to(const ee::CodePtr& code);
  /// Introduces some more pages, and returns whether any are left.
  bool work();

  /// Null without an evictor.
  const ee::Instance* program() const { return program_.get(); }
  bool chooses_victims() const { return program_ && !introduction_; }
  bool calls(ee::Hook hook) const { return program_ && program_->calls(hook) && store_.room().capacity != 0; }

  /// For Hook::store, Hook::hit or Hook::full. The rest are for a node that has an evictor.
  void tell(ee::Hook hook, const pages::Page& page, const http::Fields* asked, std::uint64_t count = 1);
  /// For Hook::request or Hook::data, which the program may only watch.
  void show(ee::Event event, ee::FaceId from);
  void note_departure(const pages::PagePtr& page);
  /// The pages that have left, and that the program has not heard of yet.
  const std::vector<pages::PagePtr>& departures() const { return departures_; }
  void tell_departures();

 private:
  struct Introduction {
    std::size_t next_slot = 0;
    /// The hashes of the held keys that the program has heard of.
    boost::unordered_flat_set<std::uint64_t> known{};
  };

  ee::Verdict run(ee::Event& event, ee::FaceId from = ee::FaceId::none);

  ee::Context& context_;
  ee::Environment& environment_;
  const LazyStore& store_;
  ee::InstancePtr program_;
  std::optional<Introduction> introduction_;
  std::vector<pages::PagePtr> departures_;
};

}  // namespace hc::capsules
