#pragma once

#include <filesystem>
#include <span>
#include <string_view>

#include "ee/code.hpp"

namespace hc::rules {

struct ShippedRules {
  std::string_view name;
  std::string_view source;
};

/// The files of rules/shipped, which the build puts into the library.
std::span<const ShippedRules> shipped_rules();

/// Reads rules that are given as a shipped name, or as a path relative to `folder`. Throws Error.
ee::CodePtr read_rules(std::string_view name_or_path, ee::Parameters parameters = {},
                       const std::filesystem::path& folder = {});

}  // namespace hc::rules
