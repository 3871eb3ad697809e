#include "tests/support/installation.hpp"

#include <catch2/catch.hpp>

namespace hc::test {

std::string must(const Arguments& arguments) {
  const Ran ran = run(arguments);
  INFO(arguments.at(0) << ": " << ran.output << ran.errors);
  REQUIRE(ran.status == 0);
  return ran.output;
}

std::filesystem::path build_example(const Scratch& scratch, const std::string& name,
                                    const std::filesystem::path& tree, const std::filesystem::path& build) {
  const auto source = scratch.path() / name;
  const auto prefix = scratch.path() / "prefix";
  if (!exists(prefix)) must({"cmake", "--install", build, "--prefix", prefix});
  if (!exists(source)) copy(tree / "examples" / name, source);
  must({"cmake", "-G", "Ninja", "-S", source, "-B", source / "build",
        "-DCMAKE_PREFIX_PATH=" + prefix.string(), "-DCMAKE_CXX_FLAGS=" + sanitizer_flag()});
  must({"cmake", "--build", source / "build"});
  return source / "build";
}

}  // namespace hc::test
