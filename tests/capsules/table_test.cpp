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
  TransferTable table({});
  {
    const TransferTable::Event outer(table);
    Reader& reader = *table.add_reader(kFace, kId, {.http = request}, {});
    CHECK(table.add_reader(kFace, kId, {}, {}) == nullptr);
    Fetch& fetch = table.add_fetch(kId, std::make_unique<Fetch>(Fetch::Purpose::relay, ee::Request()));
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
