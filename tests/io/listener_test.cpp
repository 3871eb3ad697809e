#include "io/listener.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <catch2/catch.hpp>
#include <list>

#include "base/descriptors.hpp"
#include "tests/support/sockets.hpp"

using namespace hc;
using namespace hc::test;

TEST_CASE("clients are not given the reserve of descriptors while the disk is drawing on it") {
  io::Loop loop;
  std::list<io::Accepted> accepted;
  io::Listener listener(loop, {"127.0.0.1", 0},
                        [&](io::Accepted one) { accepted.push_back(std::move(one)); });
  std::list<Peer> clients;
  while (clients.size() < 5) clients.emplace_back(listener.address());

  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlimit for_one_more{static_cast<rlim_t>(io::Descriptor(dup(STDERR_FILENO)).get()) + 1,
                            limit.rlim_max};
  setrlimit(RLIMIT_NOFILE, &for_one_more);
  {
    const DescriptorReserve reserve(DescriptorReserve::For::disk);
    listener.accept_waiting();
  }
  setrlimit(RLIMIT_NOFILE, &limit);
  CHECK(accepted.size() == 1);
  listener.accept_waiting();
  CHECK(accepted.size() == 5);
}
