#include "capsules/coherence/purge_filter.hpp"

#include <cstring>

#include "capsules/coherence/spellings.hpp"
#include "http/overrides.hpp"
#include "http/spelling.hpp"

namespace hopcache::capsules {
namespace {

using ee::Purge;

bool lists(std::string_view tags, std::string_view tag) {
  while (!tags.empty()) {
    const auto end = std::min(tags.find_first_of(" \t,"), tags.size());
    if (tags.substr(0, end) == tag) return true;
    tags.remove_prefix(std::min(end + 1, tags.size()));
  }
  return false;
}

}  // namespace

UrlHash url_hash(std::string_view key) { return static_cast<UrlHash>(quick_hash(http::usual_spelling(key))); }

PurgeFilter::PurgeFilter(const Purge& purge) : purge_(purge) {
  for (std::size_t at = 0;
       purge.scope == Purge::Scope::digest && at + sizeof(UrlHash) <= purge.subject.size();
       at += sizeof(UrlHash)) {
    UrlHash hash = 0;
    std::memcpy(&hash, &purge.subject[at], sizeof hash);
    hashes_.insert(hash);
  }
  if (purge.scope == Purge::Scope::page) usual_subject_ = http::usual_spelling(purge.subject);
  if (purge.scope == Purge::Scope::prefix) usual_subject_ = http::usual_spelling_of_prefix(purge.subject);
}

bool PurgeFilter::matches_url(std::string_view key) const {
  if (purge_.scope == Purge::Scope::digest) return hashes_.contains(url_hash(key));
  if (purge_.subject.starts_with('/')) key.remove_prefix(std::min(key.find('/'), key.size()));
  if (purge_.scope == Purge::Scope::prefix && key.starts_with(purge_.subject)) return true;
  const auto respelt = http::respelt(key);
  if (respelt) key = *respelt;
  return purge_.scope == Purge::Scope::page ? key == usual_subject_ : key.starts_with(usual_subject_);
}

bool PurgeFilter::matches(std::string_view site, std::string_view key, const http::Response* response) const {
  if (!purge_.site.empty() && purge_.site != site) return false;
  if (purge_.scope != Purge::Scope::tag) {
    const bool has_alias = response != nullptr && response->rules.has_overlay_fields;
    const auto alias = has_alias ? alias_of(key, *response) : std::nullopt;
    return matches_url(key) || (alias && matches_url(*alias));
  }
  if (response == nullptr) return true;
  for (const auto [name, value] : response->fields) {
    if (http::is_one_of(name, {"Surrogate-Key", "Cache-Tag", http::kTagField}) &&
        lists(value, purge_.subject))
      return true;
  }
  return false;
}

}  // namespace hopcache::capsules
