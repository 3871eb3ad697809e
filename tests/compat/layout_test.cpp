// A program that was built against the release's headers runs with this build's libraries, and makes and
// destroys these types itself.
#include <catch2/catch.hpp>

#include "tests/compat/release.hpp"
#include "tests/support/installation.hpp"
#include "tests/support/processes.hpp"

using namespace hopcache::test;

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
  CHECK(sizes_with(SOURCE_DIR) == sizes_with(release_tree()));
}
