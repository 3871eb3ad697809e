#include "base/packing.hpp"

#include <bit>
#include <cstring>

#include "base/error.hpp"
#include "base/hash.hpp"

namespace hc {
namespace {

static_assert(std::endian::native == std::endian::little, "stored formats are little-endian");

struct RecordHead {
  std::uint32_t length;
  /// So that a search for the next record need not hash what a damaged length claims.
  std::uint32_t length_check;
  std::uint64_t checksum;
};

std::uint32_t check_of(std::uint32_t length, std::uint64_t seed) {
  return static_cast<std::uint32_t>(
      quick_hash({reinterpret_cast<const char*>(&length), sizeof length}, seed));
}

}  // namespace

void pack(std::string& out, std::uint64_t number) {
  for (; number >= 0x80; number >>= 7U) out += static_cast<char>(number | 0x80U);
  out += static_cast<char>(number);
}

void pack(std::string& out, std::string_view text) {
  pack(out, text.size());
  out += text;
}

std::uint64_t Unpacker::number(std::uint64_t most) {
  std::uint64_t number = 0;
  for (unsigned shift = 0; shift < 64 && !rest_.empty(); shift += 7) {
    const std::uint64_t byte = static_cast<unsigned char>(rest_.front());
    rest_.remove_prefix(1);
    number |= (byte & 0x7fU) << shift;
    if (number > most) break;
    if (byte < 0x80) return number;
  }
  throw Error("a record is malformed");
}

std::string_view Unpacker::text() {
  const std::uint64_t size = number();
  if (size > rest_.size()) throw Error("a record is cut short");
  const std::string_view text = rest_.substr(0, size);
  rest_.remove_prefix(size);
  return text;
}

void append_record(std::string& out, std::string_view content, std::uint64_t seed) {
  const auto length = static_cast<std::uint32_t>(content.size());
  const RecordHead head{length, check_of(length, seed), quick_hash(content, seed)};
  out.append(reinterpret_cast<const char*>(&head), sizeof head).append(content);
}

bool scan_records(std::string_view bytes, std::uint64_t seed,
                  const std::function<void(std::string_view, bool)>& visit) {
  bool is_damaged = false;
  for (RecordHead head{}; bytes.size() >= sizeof head;) {
    std::memcpy(&head, bytes.data(), sizeof head);
    const std::string_view content = bytes.substr(sizeof head, head.length);
    const bool is_sound = content.size() == head.length && head.length_check == check_of(head.length, seed) &&
                          head.checksum == quick_hash(content, seed);
    if (is_sound) visit(content, is_damaged);
    is_damaged = !is_sound;
    bytes.remove_prefix(is_sound ? sizeof head + head.length : 1);
  }
  return bytes.empty() && !is_damaged;
}

}  // namespace hc
