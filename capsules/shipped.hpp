#pragma once

#include <filesystem>
#include <span>
#include <string_view>

#include "ee/code.hpp"

namespace hopcache::capsules {

struct ShippedHeuristic {
  std::string_view name;
  std::string_view source;
};

/// The files of capsules/heuristics, which the build puts into the library.
std::span<const ShippedHeuristic> shipped_heuristics();

/// Reads a program given as a shipped name, or as the path of a .lua or .so file relative to `folder`.
/// Throws Error.
ee::CodePtr read_program(std::string_view name_or_path, ee::Parameters parameters = {},
                         const std::filesystem::path& folder = {});

}  // namespace hopcache::capsules
