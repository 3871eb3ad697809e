// The model of tests/support/audience.hpp, with real nodes and each version of HTTP.
#include <catch2/catch.hpp>
#include <future>

#include "io/loop.hpp"
#include "tests/support/audience.hpp"
#include "tests/support/processes.hpp"

using namespace hc;
using namespace hc::test;

namespace {

http::Fields fields_in(const Message& message) {
  return http::Fields::from_wire(message.head.substr(message.head.find('\n') + 1,
                                                     message.head.size() - message.head.find('\n') - 3))
      .value();
}

void send_served(Peer& peer, const Served& served, bool is_head) {
  std::this_thread::sleep_for(served.delay / 50);
  const std::string whole =
      response(served.fields.wire(), served.body, std::to_string(served.status) + " Fine");
  const std::size_t head = whole.size() - served.body.size();
  if (served.fails_after != 0)
    peer.send(whole.substr(0, is_head ? head : head + served.fails_after.value_or(served.body.size())));
  if (served.fails_after) peer.end_output();
}

}  // namespace

TEST_CASE("over either version, no user gets a body that the server would not have given to that request") {
  speaks_http2 = GENERATE(false, true);
  const unsigned seed = GENERATE(range(1U, 5U));
  const io::Loop clock;
  std::mutex mutex;
  Dice dice(seed);
  audience::ModelServer server(clock, dice, false);
  for (const char* page : {"/a", "/b"}) server.change(page);
  Origin origin([&](Peer& peer, Message& asked, int /*number*/) {
    std::unique_lock lock(mutex);
    const Served served = server.serve(*http::make_request(
        "GET", "site.test", asked.head.substr(asked.head.find('/'), 2), fields_in(asked)));
    lock.unlock();
    send_served(peer, served, asked.head.starts_with("HEAD"));
  });
  const Cluster cluster(origin.url(), {.threads = 2});

  std::deque<Asked> answers;
  std::vector<audience::Visit> visits;
  const auto user = [&] {
    for (int step = 0; step < 60; ++step) {
      std::unique_lock lock(mutex);
      const std::string page = dice.pick({"/a", "/a", "/b"});
      if (dice.one_in(20)) server.change(page);
      audience::Visit visit{page, audience::draw_request(dice, server.any_version(page)), false,
                            &answers.emplace_back(Asked{.started = clock.now()})};
      visit.is_head = !visit.fields.has("Range") && dice.one_in(6);
      visits.push_back(visit);
      lock.unlock();
      const Message answer = get(cluster.edge(), page, visit.fields.wire(), visit.is_head ? "HEAD" : "GET");
      const std::string status = answer.field("Cache-Status");
      if (answer.head.empty() || status.ends_with("detail=error")) continue;
      const ee::Outcome outcome = answer.was_hit() ? ee::Outcome::hit : ee::Outcome::fetched;
      *visit.asked = {
          .head = ee::Data{.http = http::make_response(answer.status(), "", fields_in(answer), {}),
                           .outcome = status.find("stale-on-error") != std::string::npos
                                          ? ee::Outcome::stale_on_error
                                          : outcome},
          .body = answer.body,
          .whole = answer.whole,
          .started = visit.asked->started,
          .ended = clock.now()};
    }
  };
  std::array<std::future<void>, 4> users;
  for (auto& one : users) one = std::async(std::launch::async, user);
  for (auto& one : users) one.get();
  speaks_http2 = false;

  const std::lock_guard lock(mutex);
  CHECK(std::ranges::count_if(answers, [](const Asked& asked) { return asked.head.has_value(); }) > 150);
  for (const audience::Visit& visit : visits) {
    INFO(visit.fields.wire() << visit.asked->body.substr(0, 60));
    CHECK((!visit.asked->head || audience::is_right(server, visit)));
  }
}
