#include "tests/support/needs.hpp"

#include <catch2/catch.hpp>
#include <cstdlib>
#include <filesystem>

namespace hc::test {

bool machine_has(bool is_met, const std::string& what) {
  if (is_met) return true;
  const char* ci = std::getenv("CI");  // NOLINT(concurrency-mt-unsafe)
  if (ci != nullptr && std::string_view(ci) == "true") FAIL("this test needs " << what);
  WARN("not run, since this test needs " << what);
  return false;
}

std::string public_file(const std::string& name) {
  const std::string path = SOURCE_DIR "/../shared/reference/public/" + name;
  return machine_has(std::filesystem::exists(path), path) ? path : "";
}

}  // namespace hc::test
