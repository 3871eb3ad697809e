#include "capsules/coherence/spellings.hpp"

#include <algorithm>

#include "base/hash.hpp"
#include "http/overrides.hpp"
#include "http/spelling.hpp"

namespace hc::capsules {

void Spellings::add(std::string_view key) {
  if (const auto usual = http::respelt(key)) unusual_.emplace(quick_hash(*usual), key);
}

void Spellings::add_alias(std::string_view key, std::string_view alias) {
  constexpr std::size_t kMostAliases = 16;  // as many as it may have variants
  const std::uint64_t url = quick_hash(http::usual_spelling(alias));
  std::vector<std::uint64_t>& known = aliases_[quick_hash(key)];
  if (std::ranges::count(known, url) != 0) return;
  if (known.size() == kMostAliases) {
    unlist(known.front(), key);
    known.erase(known.begin());
  }
  known.push_back(url);
  unusual_.emplace(url, key);
}

void Spellings::unlist(std::uint64_t url, std::string_view key) {
  if (const auto found = unusual_.find({url, std::string(key)}); found != unusual_.end())
    unusual_.erase(found);
}

void Spellings::remove(std::string_view key) {
  if (unusual_.empty()) return;
  if (const auto usual = http::respelt(key)) unlist(quick_hash(*usual), key);
  if (const auto listed = aliases_.extract(quick_hash(key))) {
    for (const std::uint64_t url : listed.mapped()) unlist(url, key);
  }
}

std::vector<std::string> Spellings::of(std::string_view url) const {
  std::vector<std::string> keys{http::usual_spelling(url)};
  const std::uint64_t hash = quick_hash(keys[0]);
  for (auto entry = unusual_.lower_bound({hash, {}}); entry != unusual_.end() && entry->first == hash;
       ++entry)
    keys.push_back(entry->second);
  std::ranges::sort(keys);
  keys.erase(std::ranges::unique(keys).begin(), keys.end());
  return keys;
}

std::optional<std::string> alias_of(std::string_view key, const http::Response& page) {
  const auto target = page.fields.find(http::kTargetField);
  return target ? std::optional(std::string(key.substr(0, key.find('/'))).append(*target)) : std::nullopt;
}

}  // namespace hc::capsules
