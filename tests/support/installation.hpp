// hopcache as it is installed, and what users build against it.
#pragma once

#include <filesystem>

#include "tests/support/processes.hpp"

namespace hc::test {

/// Runs a program that must succeed, and returns its output.
std::string must(const Arguments& arguments);

/// Copies an example out of a source tree, and builds it against an installation, in `scratch`/prefix, of a
/// build. Returns the example's build folder.
std::filesystem::path build_example(const Scratch& scratch, const std::string& name,
                                    const std::filesystem::path& tree = SOURCE_DIR,
                                    const std::filesystem::path& build = built());

}  // namespace hc::test
