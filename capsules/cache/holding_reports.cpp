#include "capsules/cache/holding_reports.hpp"

namespace hc::capsules {

void HoldingReports::report(std::string_view site, std::string_view key) const {
  const ee::Instance& heuristic = *environment_.heuristics().for_site(site);
  if (!heuristic.calls(ee::Hook::holding)) return;
  const bool held = store_.holds(key);
  context_.faces.send(context_.upstream(site),
                      {ee::Holding{heuristic.code->fingerprint(), std::string(site), std::string(key), held,
                                   held || downstream_.covered(site, key)}});
}

void HoldingReports::on_holding(ee::FaceId from, const ee::Holding& holding) {
  if (from == context_.upstream(holding.site))
    return context_.counters.report(ee::Counter::capsules_refused, "word from upstream about " + holding.key);
  const bool was_covered = downstream_.covered(holding.site, holding.key);
  downstream_.note_covered(from, holding.key, holding.covered);
  if (!store_.holds(holding.key) && downstream_.covered(holding.site, holding.key) != was_covered)
    report(holding.site, holding.key);
  environment_.with_heuristic(holding.program, from, [this, from, holding](const ee::InstancePtr& heuristic) {
    ee::Event event{
        .hook = ee::Hook::holding, .key = holding.key, .site = holding.site, .held = holding.held};
    if (heuristic) environment_.runner().run(*heuristic, event, {.from = from});
  });
}

bool HoldingReports::add_restored_site(std::string_view site) {
  constexpr std::size_t kMostSites = 65'535;
  if (restored_sites_.size() == kMostSites || restored_sites_.contains(site)) return false;
  restored_sites_.emplace(site, false);
  return true;
}

bool HoldingReports::report_restored() {
  constexpr std::size_t kSlotsPerStep = 512;
  if (store_->is_restoring()) return false;
  if (pass_sites_.empty()) {
    pass_slot_ = 0;
    for (auto& [site, is_taken_on] : restored_sites_) {
      if (!std::exchange(is_taken_on, true) &&
          environment_.heuristics().for_site(site)->calls(ee::Hook::holding))
        pass_sites_.insert(site);
    }
  }
  if (pass_sites_.empty()) return false;
  store_->visit(pass_slot_, kSlotsPerStep, [&](const pages::PagePtr& page, std::uint64_t /*requests*/) {
    if (pass_sites_.contains(page->site())) report(page->site(), page->key());
  });
  pass_slot_ += kSlotsPerStep;
  if (pass_slot_ >= store_->slots()) pass_sites_.clear();
  return true;
}

}  // namespace hc::capsules
