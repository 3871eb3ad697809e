#include "capsules/transfers/table.hpp"

#include <catch2/catch.hpp>

using namespace hc;
using capsules::Fetch;
using capsules::Reader;
using capsules::TransferTable;

TEST_CASE("a transfer that has ended is not found, and is destroyed when the outermost event ends") {
  constexpr ee::FaceId kFace{1};
  constexpr ee::TransferId kId{7};
  const http::RequestPtr request = http::make_request("GET", "h", "/", {});
  const ByteCount limit = kMiB;
  flows::TransferMemory memory(limit);
  TransferTable table({});
  {
    const TransferTable::Event outer(table);
    Reader& reader = *table.add_reader(kFace, kId, {.http = request}, {});
    CHECK(table.add_reader(kFace, kId, {}, {}) == nullptr);
    Fetch& fetch =
        table.add_fetch(kId, std::make_unique<Fetch>(Fetch::Purpose::relay, ee::Request(), memory));
    TransferTable::attach(reader, fetch);
    {
      const TransferTable::Event inner(table);
      table.remove(fetch);
      CHECK(reader.fetch() == nullptr);
      table.end(reader);
      table.end(reader);
    }
    CHECK(table.find_reader(kFace, kId) == nullptr);
    CHECK(table.fetches().empty());
    CHECK(reader.phase() == Reader::Phase::ended);
    CHECK(request.use_count() == 2);
  }
  CHECK(request.use_count() == 1);
}

TEST_CASE("errands run in order when the outermost event ends, unless their readers have ended") {
  using capsules::Errand;
  std::vector<Errand::Kind> run;
  TransferTable table([&](Reader& reader, Errand&& errand) {
    run.push_back(errand.kind);
    if (errand.kind == Errand::Kind::forward) table.hand_back(reader, {Errand::Kind::fail});
  });
  {
    const TransferTable::Event outer(table);
    for (const auto kind : {Errand::Kind::forward, Errand::Kind::refuse, Errand::Kind::relay}) {
      const TransferTable::Event inner(table);
      Reader& reader =
          *table.add_reader({}, ee::TransferId{table.readers().size() + 10 * std::uint64_t(kind)}, {}, {});
      table.hand_back(reader, {kind});
      if (kind == Errand::Kind::refuse) table.end(reader);
    }
    CHECK(run.empty());
  }
  CHECK(run == std::vector{Errand::Kind::forward, Errand::Kind::relay, Errand::Kind::fail});
}
