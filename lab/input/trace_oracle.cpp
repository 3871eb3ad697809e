// libCacheSim's oracleGeneral: packed little-endian records of seconds (32 bits), object (64), size (32)
// and the number of the object's next request (64, signed).
#include <fmt/core.h>

#include <array>
#include <boost/endian/conversion.hpp>
#include <charconv>

#include "lab/input/trace_formats.hpp"

namespace hc::lab {
namespace {

constexpr std::size_t kRecordSize = 24;

const unsigned char* field(std::string_view record, std::size_t offset) {
  return reinterpret_cast<const unsigned char*>(record.data()) + offset;
}

class OracleGeneral final : public Records {
 public:
  OracleGeneral(ByteStream bytes, bool reads_columns)
      : bytes_(std::move(bytes)), reads_columns_(reads_columns) {}

  bool next(Request& request) override {
    for (std::string_view record = take_record(); !record.empty(); record = take_record()) {
      request.size = boost::endian::load_little_u32(field(record, 12));
      if (request.size == 0) {
        empty_.add(number_);
        continue;
      }
      request.time = std::chrono::seconds(boost::endian::load_little_u32(field(record, 0)));
      const std::uint64_t object = boost::endian::load_little_u64(field(record, 4));
      request.object = {name_.data(), std::to_chars(name_.data(), name_.data() + name_.size(), object).ptr};
      if (reads_columns_)
        request.columns = columns_ =
            fmt::format("next_access={}", boost::endian::load_little_s64(field(record, 16)));
      return true;
    }
    return false;
  }

  std::uint64_t line() const override { return number_; }
  Reading reading() const override {
    return {"oracle-general",
            {{"time", "bytes 1 to 4"}, {"object", "bytes 5 to 12"}, {"size", "bytes 13 to 16"}}};
  }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes;
    empty_.report(notes, bytes_.name(), "Skipped records of size 0");
    return notes;
  }

 private:
  /// Empty at the end.
  std::string_view take_record() {
    if (bytes_.window().size() < kRecordSize) bytes_.refill();
    const std::string_view record = bytes_.window().substr(0, kRecordSize);
    if (record.empty()) return record;
    ++number_;
    if (record.size() < kRecordSize) {
      throw Error(fmt::format("{}:{}: the file is cut short: this record has {} bytes of oracleGeneral's {}",
                              bytes_.name(), number_, record.size(), kRecordSize));
    }
    bytes_.consume(kRecordSize);
    return record;
  }

  ByteStream bytes_;
  bool reads_columns_;
  std::string columns_;
  std::uint64_t number_ = 0;
  std::array<char, 20> name_{};
  Occurrences empty_;
};

}  // namespace

bool looks_like_oracle_general(std::string_view start) {
  // The format has no signature, but no text has a request's number, or a mark for "none", every 24 bytes.
  constexpr std::int64_t kMostRequests = std::int64_t{1} << 40;
  if (start.size() < kRecordSize) return false;
  for (start = start.substr(0, 100 * kRecordSize); start.size() >= kRecordSize;
       start.remove_prefix(kRecordSize)) {
    const std::int64_t next = boost::endian::load_little_s64(field(start, 16));
    if (next != INT64_MAX && (next < -2 || next > kMostRequests)) return false;
  }
  return true;
}

std::unique_ptr<Records> read_oracle_general(ByteStream bytes, bool reads_columns) {
  return std::make_unique<OracleGeneral>(std::move(bytes), reads_columns);
}

}  // namespace hc::lab
