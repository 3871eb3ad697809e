// The forms that rules and evictions have on the wire, which the released nodes fix.
#include <catch2/catch.hpp>

#include "base/error.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("on the wire, a site's rules stand among the heuristics under a name that no site has") {
  const ee::Assignment assignment{{{"", {'a'}}, {"z.example", {'b'}}}, {{{"*.example", 7}, {'c'}}}};
  const ee::WireAssignment entries{{"", {'a'}}, {"rules/*.example/7", {'c'}}, {"z.example", {'b'}}};
  CHECK(ee::to_wire(assignment) == entries);
  CHECK(ee::assignment_from_wire(entries) == assignment);
  const char* malformed = GENERATE("rules/", "rules/7", "rules/a/", "rules/a/07", "rules/a/x");
  CHECK_THROWS_AS(ee::assignment_from_wire({{malformed, {}}}), Error);
}

TEST_CASE("of two deployments of one version, the greater is the greater on the wire") {
  // "rules/*/0" comes after "a.example", and before "z.example".
  const ee::Deployment with_rules{1, {{{{"", {}}}, {{{"*", 0}, {}}}}}};
  CHECK(with_rules > ee::Deployment{1, {{{{"", {}}, {"a.example", {}}}}}});
  CHECK(with_rules < ee::Deployment{1, {{{{"", {}}, {"z.example", {}}}}}});
  CHECK(with_rules < ee::Deployment{2, {{{{"", {}}}}}});
}

TEST_CASE("an eviction is no parameter of the program, but counts as one in its fingerprint") {
  const ee::CodePtr plain = lua("return {}", {{"k", "v"}});
  const ee::CodePtr loaded = plain->with_eviction("arc");
  CHECK(loaded->parameters() == plain->parameters());
  CHECK(loaded->eviction() == "arc");
  const std::string summary =
      std::string(1, '\0').append(view(sha256("return {}"))) + "9:@eviction3:arc1:k1:v";
  CHECK(loaded->fingerprint() == sha256(summary));
  CHECK(lua("return {}", loaded->wire_parameters())->fingerprint() == loaded->fingerprint());
  CHECK(loaded->with_eviction({})->fingerprint() == plain->fingerprint());
}
