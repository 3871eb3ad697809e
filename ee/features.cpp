#include "ee/features.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace hc::ee {

Features feature_named(std::string_view name) {
  const auto* found = std::ranges::find(kFeatureNames, name);
  return found == kFeatureNames.end() ? 0 : Features{1} << (found - kFeatureNames.begin());
}

std::vector<std::string_view> feature_names(Features features) {
  std::vector<std::string_view> names;
  for (const std::string_view name : kFeatureNames) {
    if ((features & feature_named(name)) != 0) names.push_back(name);
  }
  return names;
}

std::string describe_lack(std::string_view program, std::string_view node, Features lacking) {
  return fmt::format("{} needs '{}', which node '{}' lacks; upgrade that node first", program,
                     fmt::join(feature_names(lacking), "' and '"), node);
}

}  // namespace hc::ee
