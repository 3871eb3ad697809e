#pragma once

#include <filesystem>
#include <span>
#include <string_view>

#include "ee/code.hpp"

namespace hc::capsules {

struct ShippedHeuristic {
  std::string_view name;
  std::string_view source;
};

/// The files of capsules/heuristics, which the build puts into the library.
std::span<const ShippedHeuristic> shipped_heuristics();

/// Whether a heuristic's name has the form of a shipped one. Any other name is a path.
inline bool is_shipped_name(std::string_view name) {
  return name.find_first_of("./") == std::string_view::npos;
}
/// The path in an eviction's name of the form "FILE.lua" or "FILE.so", which ":NAME=VALUE" may follow. Empty
/// for a built-in eviction.
std::string_view eviction_file(std::string_view name);
inline bool is_eviction_file(std::string_view name) { return !eviction_file(name).empty(); }

/// Where the data of the program in this file is, if it has any.
inline std::filesystem::path data_file_of(std::filesystem::path program) {
  return program.replace_extension(".data");
}

/// Reads a program given as a shipped name, or as the path of a .lua or .so file relative to `folder`. A
/// program that names the method `read_data` comes with its data file, if that is there. Throws Error.
ee::CodePtr read_program(std::string_view name_or_path, ee::Parameters parameters = {},
                         const std::filesystem::path& folder = {});

/// An eviction that a user has chosen over those that heuristics ask for. Both fields are empty if the user
/// has chosen none.
struct EvictionSetup {
  /// A built-in eviction, as ee::parse_eviction reads it.
  std::string name;
  /// The evictor: a program that chooses victims in its on_full hook.
  ee::CodePtr program;
};

/// Reads the name of a built-in eviction, or the path of a .lua or .so file. Throws Error.
EvictionSetup read_eviction(std::string_view name_or_path, const std::filesystem::path& folder = {});

/// A heuristic with the eviction that is to be loaded with it, as `read_eviction` reads that. With an empty
/// name it is the same heuristic. Throws Error.
ee::CodePtr with_eviction(const ee::CodePtr& heuristic, std::string_view name_or_path);

}  // namespace hc::capsules
