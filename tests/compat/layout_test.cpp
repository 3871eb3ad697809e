// A program that was built against the release's headers runs with this build's libraries, and makes, reads
// and destroys these types itself.
#include <catch2/catch.hpp>
#include <regex>
#include <set>
#include <sstream>

#include "base/file.hpp"
#include "tests/compat/release.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;
using Catch::Contains;

namespace {

/// The installed headers of one build, as a shared object with the debug information of all their types.
class Headers {
 public:
  explicit Headers(const std::filesystem::path& build) {
    must({"cmake", "--install", build, "--prefix", scratch_.path()});
  }

  void edit(const std::string& header, const std::string& before, const std::string& after) const {
    std::string text = read_file(folder() / header, kMiB);
    REQUIRE_THAT(text, Contains(before));
    replace_file(folder() / header, text.replace(text.find(before), before.size(), after));
  }

  std::string compiled() const {
    std::string source = "int exported;\n";
    for (const auto& entry : std::filesystem::recursive_directory_iterator(folder())) {
      if (entry.is_regular_file())
        source += "#include \"" + relative(entry.path(), folder()).string() + "\"\n";
    }
    const std::string file = scratch_.write("all.cpp", source);
    must({"c++", "-std=c++20", "-shared", "-fPIC", "-g", "-fno-eliminate-unused-debug-types",
          "-femit-class-debug-always", "-I", folder(), file, "-o", file + ".so"});
    return file + ".so";
  }

 private:
  std::filesystem::path folder() const { return scratch_.path() / "include/hopcache"; }

  Scratch scratch_;
};

/// Each of our virtual functions, with its place in its class's table.
std::set<std::string> virtual_functions(const std::string& object) {
  const std::regex place("vtable-offset='(\\d+)'");
  const std::regex name("mangled-name='(_ZNK?8hopcache[^']*)'");
  std::set<std::string> found;
  std::istringstream lines(must({"abidw", "--load-all-types", object}));
  for (std::string line, next; std::getline(lines, line);) {
    std::smatch at;
    std::smatch function;
    if (line.find("vtable-offset") != std::string::npos && std::regex_search(line, at, place) &&
        std::getline(lines, next) && std::regex_search(next, function, name))
      found.insert(function.str(1) + " at " + at.str(1));
  }
  return found;
}

/// A line for each of the release's types that has changed or gone. New types are welcome.
std::string breaks(const std::string& released, const std::string& current) {
  const Scratch scratch;
  const std::string only_ours =
      scratch.write("only-ours", "[suppress_type]\nname_not_regexp = ^hopcache::\n");
  const Ran compared =
      run({"abidiff", "--non-reachable-types", "--suppressions", only_ours, released, current});
  constexpr int kFailureBits = 3;
  REQUIRE((compared.status & kFailureBits) == 0);
  const bool is_broken = std::regex_search(compared.output, std::regex(R"(\[[CD]\])"));
  std::string found = is_broken ? compared.output : "";
  // abidiff does not compare the virtual functions of a class that has no table of its own, as an interface
  // has not.
  const std::set<std::string> now = virtual_functions(current);
  for (const std::string& function : virtual_functions(released)) {
    if (!now.contains(function)) found += "no longer " + function + "\n";
  }
  return found;
}

}  // namespace

TEST_CASE("the types that the installed functions take and give have the release's sizes") {
  std::string source =
      "#include <iostream>\n#include \"client/admin_client.hpp\"\n#include \"client/shim.hpp\"\nint main() "
      "{\n";
  for (const std::string type :
       {"mesh::Testbed", "mesh::NodeConfig", "mesh::SiteConfig", "mesh::AnnouncedSite", "mesh::Status",
        "mesh::HeuristicStatus", "client::AdminClient", "client::Shim", "client::Answer", "client::Delivery",
        "ee::TraceHop", "ee::Purge", "ee::Purges", "ee::Code", "ee::Limits", "ee::Value", "http::Response"})
    source += "std::cout << \"" + type + " \" << sizeof(hopcache::" + type + ") << '\\n';\n";
  const Scratch scratch;
  const std::string file = scratch.write("sizes.cpp", source + "}");
  const auto sizes_with = [&](const std::string& headers) {
    must({"c++", "-std=c++20", "-I", headers, file, "-o", file + ".out"});
    return must({file + ".out"});
  };
  CHECK(sizes_with(SOURCE_DIR "/released/include") == sizes_with(release_tree()));
}

// The second release added members at the end of two types that only a node makes, so it is the one to match.
TEST_CASE("the installed types have the release's members, values and virtual functions, each in its place",
          "[since-fe31408]") {
  const Headers old(release_build());
  const Headers current(built());
  const std::string released = old.compiled();
  CHECK(breaks(released, current.compiled()) == "");

  // None of these changes a size.
  current.edit("ee/program.hpp", "hops = 0;\n  std::uint32_t caches_passed",
               "caches_passed = 0;\n  std::uint32_t hops");
  current.edit("ee/capsule.hpp", "{ miss, stale,", "{ stale, miss,");
  current.edit("ee/program.hpp", "virtual Time now() const = 0;",
               "virtual int added() = 0; virtual Time now() const = 0;");
  CHECK_THAT(breaks(released, current.compiled()), Contains("hopcache::ee::Event") &&
                                                       Contains("Forwarded::miss") &&
                                                       Contains("NodeApi3nowEv at 1"));
}
