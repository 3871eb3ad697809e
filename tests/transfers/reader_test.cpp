#include "capsules/transfers/reader.hpp"

#include <catch2/catch.hpp>

#include "capsules/cache/slice_index.hpp"

using namespace hc;
using namespace hc::capsules;
using namespace std::chrono_literals;

TEST_CASE("a reader is stranded only while it has a body, and goes on where it was") {
  const ByteCount limit = kMiB;
  flows::TransferMemory memory(limit);
  const auto spool = flows::make_spool(memory);
  spool->append(Bytes::copy_of("0123456789"));
  Reader reader({}, {}, {}, {});
  reader.strand();
  CHECK(reader.phase() == Reader::Phase::unanswered);
  reader.answer(http::make_response(200, "OK", {}, {}), spool, {0, flows::Flow::kUnbounded}, 0);
  reader.flow().next(4);
  reader.strand();
  CHECK((reader.phase() == Reader::Phase::stranded && reader.flow().next(4).empty()));
  reader.resume(spool, 10);
  CHECK(reader.flow().next(100).view() == "456789");
  CHECK((reader.phase() == Reader::Phase::reading && reader.flow().is_finished()));
}

TEST_CASE("the pauses between attempts double up to 200 ms, and end when the first failure says") {
  Attempts attempts;
  std::vector<long> tries;
  for (Time now{}; const auto next = attempts.next_try(now, now + 600ms); now = *next)
    tries.push_back(next->time_since_epoch() / 1ms);
  CHECK(tries == std::vector<long>{10, 30, 70, 150, 310, 510, 600});
  CHECK(attempts.is_stuck(0));
  CHECK(!attempts.is_stuck(1));

  CHECK((attempts.note_failed_origin("a") && !attempts.note_failed_origin("a")));
  CHECK(attempts.next_origin(std::vector{"a", "b"}) == "b");
  CHECK(!attempts.next_origin(std::vector{"a"}));
}

TEST_CASE("a wait ends at the earliest of its limits") {
  Patience patience;
  CHECK(patience.limit(Time(2s), Patience::Then::takes_copy));
  CHECK(!patience.limit(Time(3s), Patience::Then::asks_alone));
  CHECK((patience.until() == Time(2s) && patience.then() == Patience::Then::takes_copy));
}

TEST_CASE("an upload is kept, and its credit withheld, until a server wants more than can be sent again") {
  const ByteCount limit = kMiB;
  flows::TransferMemory memory(limit);
  Upload upload;
  upload.keep(memory);
  const ee::Body half{Bytes::copy_of(std::string(ee::kInitialCredit / 2, 'u'))};
  CHECK(upload.take(half));
  upload.add_credit(1000);
  CHECK((upload.review(false) == 0 && upload.restart().size() == 1));
  CHECK((upload.take(half) && !upload.take({Bytes::copy_of("x")})));
  CHECK((upload.review(false) == 0 && upload.is_kept()));
  upload.add_credit(500);
  CHECK((upload.review(false) == 500 && !upload.is_kept() && memory.passing() == 0));
}

TEST_CASE("the index of slices knows the one that was validated last") {
  SliceIndex index;
  index.add("h/film# slice 7", 1);
  index.add("h/film# slice 3", 5);
  index.add("h/film# slice 9", 2);
  index.add("h/page", 9);
  CHECK((index.find("h/film")->newest == 3 && index.find("h/page") == nullptr));
  index.remove("h/film# slice 3");
  CHECK(index.find("h/film")->numbers == std::set<std::uint32_t>{7, 9});
  CHECK(index.find("h/film")->newest == 7);
  for (const char* key : {"h/film# slice 7", "h/film# slice 9"}) index.remove(key);
  CHECK(index.find("h/film") == nullptr);
}
