#include "capsules/coherence/spellings.hpp"

#include <algorithm>

#include "base/hash.hpp"
#include "http/spelling.hpp"

namespace hopcache::capsules {

void Spellings::add(std::string_view key) {
  if (const auto usual = http::respelt(key)) unusual_.emplace(quick_hash(*usual), key);
}

void Spellings::remove(std::string_view key) {
  const auto usual = unusual_.empty() ? std::nullopt : http::respelt(key);
  if (!usual) return;
  const auto [first, last] = unusual_.equal_range(quick_hash(*usual));
  const auto found = std::find_if(first, last, [&](const auto& entry) { return entry.second == key; });
  if (found != last) unusual_.erase(found);
}

std::vector<std::string> Spellings::of(std::string_view key) const {
  std::vector<std::string> keys{http::usual_spelling(key)};
  for (auto [entry, last] = unusual_.equal_range(quick_hash(keys[0])); entry != last; ++entry) {
    if (http::respelt(entry->second) == keys[0]) keys.push_back(entry->second);
  }
  return keys;
}

}  // namespace hopcache::capsules
