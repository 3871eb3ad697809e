#include "io/input_buffer.hpp"

#include <catch2/catch.hpp>
#include <random>

using namespace hc;

TEST_CASE("pieces come out of an input buffer as they went in, and one that was shared never changes") {
  std::mt19937 random(GENERATE(1U, 2U, 3U));
  std::vector<std::string> pieces;
  std::string stream;
  for (int i = 0; i < 60; ++i) {
    pieces.emplace_back(std::array{10U, 3000U, 32768U, 100'000U}.at(random() % 4),
                        static_cast<char>('A' + i));
    stream += pieces.back();
  }
  io::InputBuffer buffer;
  std::vector<Bytes> taken;
  int shared = 0;
  for (std::string_view rest = stream; !rest.empty();) {
    const std::span<char> room = buffer.make_room();
    REQUIRE(!room.empty());
    const std::size_t count =
        rest.copy(room.data(), std::min<std::size_t>(room.size(), 1 + random() % 70'000));
    rest.remove_prefix(count);
    buffer.add(count);
    while (taken.size() < pieces.size() && buffer.unread().size() >= pieces[taken.size()].size()) {
      const std::size_t size = pieces[taken.size()].size();
      const Bytes block = buffer.shared();
      shared += block.empty() ? 0 : 1;
      taken.push_back(block.empty() ? Bytes::copy_of(buffer.unread().substr(0, size)) : block.slice(0, size));
      buffer.consume(size);
    }
    buffer.expect(buffer.unread().empty() ? 0 : pieces[taken.size()].size());
  }
  CHECK(std::ranges::equal(taken, pieces, {}, &Bytes::view));
  CHECK(shared > 10);
}
