// The release that this build is checked against. `scripts/test compat` builds it from the project's history.
#pragma once

#include <fmt/core.h>

#include <boost/json.hpp>
#include <catch2/catch.hpp>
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

/// Later releases may add members, and change none.
inline void check_contains(const boost::json::value& current, const boost::json::value& old,
                           const std::string& path) {
  if (const auto* object = old.if_object()) {
    for (const auto& member : *object)
      check_contains(current.at(member.key()), member.value(), path + "." + member.key_c_str());
  } else if (const auto* array = old.if_array()) {
    REQUIRE(current.as_array().size() == array->size());
    for (std::size_t i = 0; i < array->size(); ++i)
      check_contains(current.at(i), old.at(i), fmt::format("{}[{}]", path, i));
  } else if (current != old) {
    FAIL_CHECK(path << " was " << old << ", and is " << current);
  }
}

}  // namespace hc::test
