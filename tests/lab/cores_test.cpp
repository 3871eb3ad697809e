#include "lab/cores.hpp"

#include <catch2/catch.hpp>
#include <latch>
#include <thread>

#include "base/error.hpp"

namespace hc::test {
namespace {

TEST_CASE("a failure stops the work that is under way, and is the one that is thrown") {
  std::latch started(2);
  const auto work = [&](std::size_t number, std::size_t /*job*/, const std::stop_token& stop) {
    started.arrive_and_wait();
    if (number == 1) throw Error("first");
    while (!stop.stop_requested()) std::this_thread::yield();
    throw Error("stopped");
  };
  CHECK_THROWS_WITH(lab::on_cores(2, 2, work), "first");
}

}  // namespace
}  // namespace hc::test
