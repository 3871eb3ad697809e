#include "extensions/proxy/rule_copies.hpp"

#include "base/error.hpp"
#include "http/target.hpp"

namespace hc::proxy {

void RuleCopies::follow_book() {
  latest_ = nullptr;
  std::erase_if(copies_, [&](const auto& entry) {
    const auto& [site, copy] = entry;
    if (!view_.value || !copy.rules || !view_.value->sites.contains(site)) return true;
    return view_.value->sites.find(site)->second.code != copy.rules->code();
  });
}

const RuleCopies::Copy& RuleCopies::look_up(std::string_view host) {
  const auto& sites = view_.value->sites;
  const auto* site = http::find_site(host, [&](std::string_view name) {
    const auto found = sites.find(name);
    return found == sites.end() ? nullptr : &*found;
  });
  latest_host_ = host;
  if (site == nullptr) return *(latest_ = &none_);
  const auto [entry, is_new] = copies_.try_emplace(site->first, Copy{nullptr, site->second.is_lacking});
  try {
    if (is_new && site->second.code)
      entry->second.rules =
          std::make_shared<rules::Rules>(site->second.code, setup_.limits, clock_, &setup_.counters);
  } catch (const Error& error) {
    setup_.counters.report(ee::Counter::code_rejected, error.what());
    entry->second.is_lacking = true;
  }
  return *(latest_ = &entry->second);
}

}  // namespace hc::proxy
