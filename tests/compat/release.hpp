// The release that this build is checked against. `scripts/test compat` builds it from the project's history.
#pragma once

#include <cstdlib>
#include <filesystem>
#include <stdexcept>
#include <string>

namespace hc::test {

/// Its source tree.
inline std::filesystem::path release_tree() {
  const char* tree = std::getenv("HOPCACHE_RELEASE");  // NOLINT(concurrency-mt-unsafe)
  if (tree == nullptr) throw std::runtime_error("run these tests with `scripts/test compat`");
  return tree;
}

inline std::filesystem::path release_build() { return release_tree() / "build/quick"; }
inline std::string released_program() { return release_build() / "bin/hopcache"; }

}  // namespace hc::test
