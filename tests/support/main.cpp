#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>
#include <csignal>
#include <cstdlib>

#include "tests/support/scratch.hpp"

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): it ends the run, as it should
  // Nodes that the tests start get a token of their own, and leave the user's alone.
  const hc::test::Scratch state;
  setenv("HOPCACHE_TOKEN_FILE", (state.path() / "token").c_str(), 1);  // NOLINT(concurrency-mt-unsafe)
  std::signal(SIGPIPE, SIG_IGN);                                       // NOLINT(cert-err33-c)
  return Catch::Session().run(argc, argv);
}
