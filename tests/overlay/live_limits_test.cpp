// The bounds of docs/limits.md on the live page and the saved state, from just below and just above.
#include <boost/json/parse.hpp>
#include <catch2/catch.hpp>

#include "overlay/live/overview.hpp"
#include "overlay/live/state_file.hpp"
#include "tests/support/overlay.hpp"

namespace hc::test {
namespace {

/// A node that is being watched, whose one neighbour keeps the latest question that it is asked.
struct Watched final : mesh::Link {
  Watched() {
    face = node.add_neighbour(*this, {"other"});
    node.receive(face, mesh::Advert{"other", 1, {{"watched"}}});
  }
  void send(ee::Envelope&& envelope) override {
    if (const auto* inquiry = std::get_if<ee::Inquiry>(&envelope.capsule))
      question = live::read_question(inquiry->text).value();
  }
  void send_advert(const mesh::Advert& /*advert*/) override {}

  lab::VirtualClock clock;
  ee::Random random{std::random_device()()};
  ee::Counters counters{clock, [](auto, auto) {}};
  mesh::Node node{{.name = "watched", .heuristic = shipped("none")}, clock, random, counters};
  live::Witness witness{node, [this] { return status::status_of(node); }};
  live::Overview overview{node, witness};
  ee::FaceId face{};
  live::Question question;
};

TEST_CASE("limit: the live page shows 1000 nodes") {
  const int nodes = GENERATE(1000, 1001);
  Watched watched;
  for (int more = 2; more < nodes; ++more)
    watched.node.receive(watched.face, mesh::Advert{std::to_string(more), 1});
  const boost::json::value page = boost::json::parse(watched.overview.look(""));
  CHECK(page.at("nodes").as_array().size() == 1000);
  CHECK(page.at("left_out").as_int64() == nodes - 1000);
}

TEST_CASE("limit: 32 URLs are looked for at once") {
  const int urls = GENERATE(32, 33);
  Watched watched;
  for (int url = 0; url < urls; ++url) {
    watched.overview.look("http://site.test/" + std::to_string(url));
    watched.clock.advance(1ms);
  }
  watched.clock.advance(1s);
  CHECK(watched.question.keys.size() == 32);
  CHECK(watched.question.keys.contains("site.test/0") == (urls == 32));
}

TEST_CASE("limit: a node's saved state has 256 MiB", "[.long]") {
  const auto library = [](std::size_t size) {
    return std::make_shared<const ee::Code>("a.so", Bytes::copy_of("\177ELF" + std::string(size - 4, 'x')));
  };
  live::State state{.deployment = {1, {{{{"", ee::Fingerprint{}}}}}},
                    .code = std::vector(15, library(16 * kMiB))};
  state.code.push_back(library(15 * kMiB));
  const std::size_t room = 256 * kMiB - live::encode_state(state).size();

  state.code.back() = library(15 * kMiB + room);
  const std::string full = live::encode_state(state);
  CHECK(full.size() == 256 * kMiB);
  CHECK(live::decode_state(full).code.size() == 16);
  state.code.back() = library(15 * kMiB + room + 1);
  CHECK(live::decode_state(live::encode_state(state)).code.size() == 15);
}

}  // namespace
}  // namespace hc::test
