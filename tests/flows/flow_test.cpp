#include "flows/flow.hpp"

#include <catch2/catch.hpp>

#include "flows/inflow.hpp"
#include "flows/stored_body.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::flows;
using namespace std::chrono_literals;
using test::pattern;

namespace {

struct WithMemory {
  std::shared_ptr<Spool> spool_with(std::string_view text, ByteCount begin = 0) {
    auto spool = make_spool(memory, begin);
    spool->append(Bytes::copy_of(text));
    return spool;
  }

  ByteCount limit = 64 * kMiB;
  TransferMemory memory{limit};
};

std::string drain(Flow& flow) {
  std::string all;
  for (Bytes bytes; !(bytes = flow.next(Flow::kUnbounded)).empty();) all += bytes.view();
  return all;
}

pages::PagePtr page_with(const std::string& body, pages::BodySourcePtr source = nullptr) {
  const Bytes bytes = Bytes::copy_of(source ? "" : body);
  const pages::Blocks blocks = pages::stored_form({&bytes, source ? 0U : 1U});
  return pages::make_page({.key = "h/film# slice 0",
                           .response = http::make_response(200, "", {}, body.size()).get(),
                           .body = {blocks.data(), blocks.size()},
                           .source = std::move(source)});
}

struct NeverAtHand final : pages::BodySource {
  void read(ByteCount /*offset*/, ByteCount /*most*/, Done /*done*/) const override {}
};

}  // namespace

TEST_CASE_METHOD(WithMemory, "a flow sends its part, within its credit and its turn") {
  Flow flow(5);
  flow.begin(spool_with("0123456789"), {2, 9});
  CHECK(flow.next(3).view() == "234");
  CHECK(drain(flow) == "56");
  CHECK((!flow.is_finished() && !flow.needs_source()));
  flow.add_credit(1000, 100);
  CHECK(drain(flow) == "78");
  CHECK((flow.is_finished() && flow.credit() == 98 && flow.sent() == 7));
}

TEST_CASE_METHOD(WithMemory, "a flow goes on from another source when its own is over too soon") {
  Flow flow(Flow::kUnbounded);
  const auto first = spool_with("0123");
  flow.begin(first, {0, 8});
  CHECK(drain(flow) == "0123");
  CHECK(!flow.needs_source());
  first->complete({});
  CHECK((flow.needs_source() && flow.rest() == http::ByteRange{4, 8}));
  flow.change_source(spool_with("234567", 2));
  CHECK(drain(flow) == "4567");
  CHECK(flow.is_finished());
}

TEST_CASE_METHOD(WithMemory, "a flow without a length ends with its source, and has its trailers") {
  Flow flow(Flow::kUnbounded);
  const auto spool = spool_with("abc");
  flow.begin(spool, {0, Flow::kUnbounded});
  CHECK((drain(flow) == "abc" && !flow.is_finished()));
  spool->complete({{"Checksum", "1"}});
  CHECK((flow.is_finished() && flow.trailers()->has("Checksum")));
  CHECK(flow.digest_so_far() == sha256("abc"));
}

TEST_CASE_METHOD(WithMemory, "a spool counts what it collects apart from what only passes, and keeps it") {
  auto spool = spool_with(pattern(5000));
  for (int block = 0; block < 3; ++block) spool->append(Bytes::copy_of(pattern(5000)));
  spool->collect_from(12'000);
  CHECK((memory.passing() == 12'000 && memory.filling() == 8000));
  spool->release_before(20'000);
  CHECK((spool->begin() == 10'000 && memory.passing() == 2000));
  spool->stop_collecting();
  CHECK((memory.passing() == 10'000 && memory.filling() == 0));
  spool.reset();
  CHECK(memory.passing() == 0);
}

TEST_CASE_METHOD(WithMemory, "a body that is packed as it comes ends in mapped blocks of 1 MiB") {
  const std::string body = pattern(2'500'000);
  Spool spool(memory);
  for (std::size_t at = 0; at < body.size(); at += 100'001) {
    spool.append(Bytes::copy_of(body.substr(at, 100'001)));
    spool.pack();
  }
  spool.complete({});
  BodyMeter meter;
  const pages::Blocks blocks = spool.hand_over(meter);
  REQUIRE(blocks.size() == 3);
  CHECK((blocks[1].size() == kMiB && blocks[2].is_mapped() && meter.alive() == body.size()));
  CHECK((Bytes::joined({blocks.data(), blocks.size()}).view() == body));
}

TEST_CASE_METHOD(WithMemory, "an inflow refuses what breaks its length or its credit") {
  const auto takes = [&](std::optional<ByteCount> end, ByteCount size, bool is_last, ByteCount link = 0) {
    Inflow inflow(memory);
    inflow.grant_in_advance(link);
    inflow.begin(100, end, {});
    return inflow.take({Bytes::copy_of(pattern(size)), is_last});
  };
  CHECK(takes(110, 10, true));
  CHECK(!takes(110, 9, true));
  CHECK(!takes(110, 11, false));
  CHECK(takes({}, ee::kInitialCredit, false));
  CHECK(!takes({}, ee::kInitialCredit + 1, false));
  CHECK(takes({}, ee::kInitialCredit + kMiB, false, kMiB));
  CHECK(!takes({}, ee::kInitialCredit + kMiB + 1, false, kMiB));
}

TEST_CASE_METHOD(WithMemory,
                 "an inflow's window is what its link needs, and counts from when it is granted") {
  const auto window_with = [&](Inflow& inflow, ByteCount link) {
    inflow.begin(0, {}, {});
    inflow.take({Bytes::copy_of(pattern(ee::kInitialCredit))});
    inflow.spool()->release_before(ee::kInitialCredit);
    return inflow.grant({ee::kInitialCredit, 10'000}, link, {});
  };
  std::list<Inflow> inflows;
  const auto next_window = [&](ByteCount link) { return window_with(inflows.emplace_back(memory), link); };
  CHECK(next_window(0) == 256 * kKiB);
  CHECK(next_window(10 * kMiB) == 10 * kMiB);
  CHECK(memory.spare() == limit - 10 * kMiB - 256 * kKiB);
  CHECK(next_window(100 * kMiB) == limit / 4);
  // Wide windows have half of the memory, and the rest goes in usual ones.
  for (int flow = 0; flow < 5; ++flow) next_window(100 * kMiB);
  CHECK(next_window(100 * kMiB) == 2 * kMiB);
  for (int flow = 0; flow < 20; ++flow) next_window(100 * kMiB);
  CHECK(memory.is_short());
  CHECK(next_window(100 * kMiB) == 10'000);
  inflows.clear();
  CHECK(memory.spare() == limit);
}

TEST_CASE("a chain takes each slice as it comes to it, and is over at one that is missing") {
  const std::string film = pattern(3 * kMiB);
  std::vector<std::uint64_t> taken;
  const auto take_slice = [&](std::uint64_t number) {
    taken.push_back(number);
    return number == 2 ? nullptr : page_with(film.substr(number * kMiB, kMiB));
  };
  const auto slice = pages::changed(
      page_with("x"), [head = http::partial_response(*http::make_response(200, "", {}, film.size()), {0, 1})](
                          pages::PageParts& parts) { parts.response = head.get(); });
  Flow flow(Flow::kUnbounded);
  flow.begin(stored_body(pages::page_in_slices(slice), {.take_slice = take_slice}), {500, film.size()});
  CHECK(flow.next(10).view() == film.substr(500, 10));
  CHECK(taken == std::vector<std::uint64_t>{0});
  CHECK((drain(flow) == film.substr(510, 2 * kMiB - 510)));
  CHECK((flow.needs_source() && taken == std::vector<std::uint64_t>{0, 1, 2}));
}

TEST_CASE("a body on disk is read one piece at a time, and is over where a read fails") {
  std::vector<std::pair<ByteCount, pages::BodySource::Done>> reads;
  const auto read_later = [&](auto&, ByteCount /*offset*/, ByteCount most, const auto& done) {
    reads.emplace_back(most, done);
  };
  Flow flow(7);
  flow.begin(stored_body(page_with("0123456789", std::make_shared<NeverAtHand>()), {read_later, {}, 4}),
             {0, 10});
  CHECK((drain(flow).empty() && drain(flow).empty() && reads.size() == 1));
  reads[0].second(Bytes::copy_of("0123"));
  CHECK(drain(flow) == "0123");
  CHECK((reads[0].first == 4 && reads.at(1).first == 3));
  reads[1].second({});
  CHECK(flow.needs_source());
  flow.change_source(nullptr);
  reads[1].second({});  // it may end after its source has gone
}
