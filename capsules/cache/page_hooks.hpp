#pragma once

#include <span>
#include <vector>

#include "ee/environment.hpp"
#include "pages/page.hpp"

namespace hc::capsules {

/// What a hook is told of a page, whose present age is `age`.
inline ee::Event page_event(ee::Hook hook, std::string_view key, std::string_view site,
                            const http::Response& response, Duration age) {
  const http::ResponseTerms& terms = response.terms;
  const bool ever_fresh = !terms.no_cache && terms.lifetime > Duration(0);
  return {.hook = hook,
          .key = key,
          .site = site,
          .size = response.length,
          .lifetime = ever_fresh ? terms.lifetime : std::nullopt,
          .age = age,
          .fields = &response.fields};
}

/// Calls the hooks about stored pages: on_store, on_full and on_evict of the heuristics, and those and on_hit
/// of the evictor, which is an eviction that a user has written as a program.
///
/// Pages leave while the actions of other hooks are being carried out, so the evictor hears of a departure
/// later: before any other call of the evictor, or in `tell_departures`.
class PageHooks {
 public:
  /// `environment` is not used during construction. `evictor` may be null.
  PageHooks(ee::Context& context, ee::Environment& environment, ee::CodePtr evictor)
      : context_(context), environment_(environment), evictor_code_(std::move(evictor)) {}

  /// Does nothing if there is no evictor, or it is loaded already. Throws Error.
  void load_evictor();
  /// Null until an evictor is loaded.
  const ee::Instance* evictor() const { return evictor_.get(); }

  /// Whether `on_full` would call a program. Here and below, `heuristic` is the new page's, and may be null.
  bool has_on_full(const ee::Instance* heuristic) const {
    return evictor_ || (heuristic != nullptr && heuristic->calls(ee::Hook::full));
  }
  /// Asks the evictor, or else the heuristic, to drop pages for the sake of `page`.
  void on_full(const pages::Page& page, ee::Instance* heuristic);
  /// `page` is stored, and `victims` have made room for it. Only a new key is worth an on_store.
  void on_insert(const pages::Page& page, bool is_new_key, ee::Instance* heuristic,
                 std::span<const pages::PagePtr> victims);
  /// Tells the heuristic of the victim's site.
  void on_evict(const pages::Page& victim);

  /// These three are for the evictor alone.
  void on_hit(const pages::Page& page, std::uint64_t count) { tell_evictor(ee::Hook::hit, page, count); }
  void note_departure(const pages::PagePtr& page) { departures_.push_back(page); }
  void tell_departures();

 private:
  void tell(ee::Instance* program, ee::Hook hook, const pages::Page& page, std::uint64_t count = 1);
  void tell_evictor(ee::Hook hook, const pages::Page& page, std::uint64_t count = 1);

  ee::Context& context_;
  ee::Environment& environment_;
  ee::CodePtr evictor_code_;
  ee::InstancePtr evictor_;
  /// The pages that have left, and that the evictor has not heard of yet.
  std::vector<pages::PagePtr> departures_;
};

}  // namespace hc::capsules
