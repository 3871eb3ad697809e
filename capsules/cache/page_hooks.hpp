#pragma once

#include <span>

#include "capsules/cache/evictor.hpp"

namespace hc::capsules {

/// What has brought a page to the store. Either may be null.
struct Occasion {
  /// The heuristic under which the page was fetched.
  ee::Instance* heuristic = nullptr;
  /// The fields of the request for it.
  const http::Fields* asked = nullptr;
};

/// Calls the hooks about stored pages: on_store, on_full and on_evict, of the heuristics and of the evictor.
class PageHooks {
 public:
  /// `environment` is not used during construction.
  PageHooks(ee::Context& context, ee::Environment& environment, Evictor& evictor)
      : context_(context), environment_(environment), evictor_(evictor) {}

  Evictor& evictor() { return evictor_; }

  /// Whether `on_full` would call a program.
  bool has_on_full(const ee::Instance* heuristic) const {
    return evictor_.chooses_victims() || (heuristic != nullptr && heuristic->calls(ee::Hook::full));
  }
  /// Asks the evictor, or else the heuristic, to drop pages for the sake of `page`.
  void on_full(const pages::Page& page, Occasion occasion);
  /// `page` is stored, and `victims` have made room for it. Only a new key is worth an on_store.
  void on_insert(const pages::Page& page, bool is_new_key, Occasion occasion,
                 std::span<const pages::PagePtr> victims);
  /// Tells the heuristic of the victim's site.
  void on_evict(const pages::Page& victim);

 private:
  void tell(ee::Hook hook, const pages::Page& page, Occasion occasion);

  ee::Context& context_;
  ee::Environment& environment_;
  Evictor& evictor_;
};

}  // namespace hc::capsules
