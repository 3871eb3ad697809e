// What a user may have meant by a name that is not known.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace hc {

/// The name that is fewest edits from `word`, leaving case, underscores and hyphens aside. Empty if none is
/// close.
std::string_view nearest(std::string_view word, std::span<const std::string_view> names);

/// "; did you mean 'NAME'?" for the end of a message, or empty if no name is close.
template <class Names>
std::string did_you_mean(std::string_view word, const Names& names) {
  const std::vector<std::string_view> views(std::begin(names), std::end(names));
  const std::string_view name = nearest(word, views);
  return name.empty() ? std::string() : "; did you mean '" + std::string(name) + "'?";
}

}  // namespace hc
