#include "rules/site_rules.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"

namespace hc::rules {
namespace {

/// While code keeps coming, the workers get a new book only this often, since a book lists every site.
constexpr Duration kLongestUnpublished = std::chrono::milliseconds(250);
constexpr std::size_t kMostEarlier = 8;

}  // namespace

SiteRules::SiteRules(ee::Context& context, ee::Environment& environment)
    : context_(context),
      environment_(environment),
      fetcher_(context, environment, [this](const std::vector<std::string>& sites) { on_code(sites); }),
      patience_ends_(context.clock, [this] { review(); }),
      publication_due_(context.clock, [this] { publish(); }) {}

void SiteRules::set_own(std::vector<ee::CodePtr> code) {
  own_ = std::move(code);
  for (ee::CodePtr& program : own_) {
    environment_.code().add(program);
    program = environment_.code().find(program->fingerprint());
  }
}

std::string SiteRules::check(const ee::CodePtr& code) const {
  const Rules trial(code, context_.limits, context_.clock, nullptr);
  for (const auto& [name, face] : context_.faces.neighbours()) {
    if (const ee::Features lacking = ee::feature_named("rules") & ~context_.faces.find(face)->features;
        lacking != 0)
      throw Error(ee::describe_lack(trial.name(), name, lacking));
  }
  environment_.code().add(code);
  return trial.name();
}

Rules* SiteRules::find(std::string_view site, std::uint64_t id) const {
  const Site* known = find(site);
  if (known == nullptr) return nullptr;
  if (known->rules && known->rules->id() == id) return known->rules.get();
  const auto found = std::ranges::find(known->earlier, id, &Rules::id);
  return found == known->earlier.end() ? nullptr : found->get();
}

void SiteRules::review() {
  const ee::Assignment& assignment = environment_.heuristics().deployment().history.back();
  if (sites_.empty() && !context_.routes.has_rules() && assignment.rules.empty()) return;
  const std::vector<std::string_view> names = context_.routes.site_names();
  std::erase_if(sites_, [&](const auto& entry) { return !std::ranges::binary_search(names, entry.first); });
  fetcher_.forget_wishes();
  for (const std::string_view name : names) {
    const auto [entry, is_new] = sites_.try_emplace(std::string(name));
    review(entry->first, entry->second, is_new && !context_.ways.has_met(name));
  }
  publish();
}

void SiteRules::on_code(const std::vector<std::string>& sites) {
  for (const std::string& name : sites) review(name, sites_.at(name), false);
  fetcher_.is_idle() ? publish() : publication_due_.ring_within(kLongestUnpublished);
}

void SiteRules::publish() {
  auto next = std::make_shared<Book>();
  bool has_any = false;
  for (const auto& [name, site] : sites_) {
    next->sites[name] = {site.rules && !site.is_lacking ? site.rules->code() : nullptr, site.is_lacking};
    has_any |= site.rules || site.is_lacking;
  }
  book.publish(has_any ? std::move(next) : nullptr);
}

void SiteRules::review(const std::string& name, Site& site, bool is_new) {
  const ee::Way& way = *context_.way_to(name);
  const ee::Assignment& assignment = environment_.heuristics().deployment().history.back();
  const auto loaded = assignment.rules.find({name, way.site.rules_choice});
  site.is_loaded = loaded != assignment.rules.end();
  const ee::Fingerprint wanted = site.is_loaded ? loaded->second : way.site.rules;
  const ee::CodePtr code = environment_.code().find(wanted);
  if (code || wanted == ee::Fingerprint{}) return put_in_force(name, site, code);

  // What it has had stays for as long as code may take to come. A site that is new to it has had nothing.
  const Time now = context_.clock.now();
  if (!site.waiting) site.waiting = now;
  const Time patience_ends = *site.waiting + context_.limits.code_timeout;
  site.is_lacking |= is_new || now >= patience_ends;
  if (!site.is_lacking) patience_ends_.ring_by(patience_ends);
  fetcher_.wish(name, wanted, context_.face_towards(way.site.rules_origin));
}

void SiteRules::put_in_force(const std::string& name, Site& site, const ee::CodePtr& code) {
  site.waiting.reset();
  site.is_lacking = false;
  if ((site.rules ? site.rules->id() : 0) == (code ? id_of(*code) : 0)) return;
  std::shared_ptr<Rules> rules;
  try {
    if (code) rules = std::make_shared<Rules>(code, context_.limits, context_.clock, &context_.counters);
  } catch (const Error& error) {
    site.is_lacking = true;
    return context_.counters.report(ee::Counter::code_rejected, error.what());
  }
  if (site.rules) site.earlier.push_back(site.rules);
  if (site.earlier.size() > kMostEarlier) site.earlier.pop_front();
  site.rules = std::move(rules);
  site.changed = context_.clock.now();
  context_.counters.log(ee::Level::info,
                        code ? fmt::format("rules {} {} are in force for {}", site.rules->name(),
                                           ee::abbreviated(code->fingerprint()), name)
                             : "there are no rules for " + name + " any more");
}

}  // namespace hc::rules
