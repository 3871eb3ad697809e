// Bodies that the kernel sends without a copy.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <catch2/catch.hpp>

#include "base/mapped_memory.hpp"
#include "io/splicer.hpp"
#include "tests/support/overlay.hpp"
#include "tests/support/scratch.hpp"
#include "tests/support/sockets.hpp"

using namespace hc;
using namespace hc::test;

namespace {

Bytes mapped(const std::string& text) {
  const Bytes loose = Bytes::copy_of(text);
  return mapped_copy({&loose, 1});
}

/// A connection whose far end reads only when the test does.
struct Connection {
  Connection() {
    std::array<int, 2> ends{};
    REQUIRE(socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) == 0);
    near = io::Descriptor(ends[0]);
    far.emplace(io::Descriptor(ends[1]));
    fcntl(near.get(), F_SETFL, O_NONBLOCK);  // NOLINT(*-vararg)
  }

  /// Returns how much the socket has taken, or -1.
  ssize_t send(Outbox& out) const {
    std::array<Outbox::Loan, 4> loans{};
    const ssize_t size =
        io::Splicer::of_this_thread()->send(near.get(), out.lendable_front(loans), kMiB, out.size()).size;
    if (size > 0) out.consume(size);
    return size;
  }

  io::Descriptor near;
  std::optional<Peer> far;
};

}  // namespace

TEST_CASE("a block that is freed and used again does not change what a socket is still sending") {
  Connection connection;
  const std::string first = pattern(100'000, 1);
  Outbox out;
  out.append(mapped(first));
  std::array<Outbox::Loan, 1> loan{};
  const char* const address = out.lendable_front(loan)[0].memory;
  REQUIRE(connection.send(out) == 100'000);

  const Bytes second = mapped(pattern(100'000, 2));
  REQUIRE(static_cast<const void*>(second.view().data()) == address);
  CHECK((connection.far->read_bytes(100'000) == first));
}

TEST_CASE("a freed block takes no memory") {
  Bytes block = mapped(pattern(kMiB));
  void* const address = const_cast<char*>(block.view().data());  // NOLINT(*-const-cast)
  const auto resident_pages = [&] {
    std::vector<unsigned char> pages(kMiB / getpagesize());
    REQUIRE(mincore(address, kMiB, pages.data()) == 0);
    return std::ranges::count_if(pages, [](unsigned char page) { return (page & 1U) != 0; });
  };
  CHECK(resident_pages() * getpagesize() == kMiB);
  block = {};
  CHECK(resident_pages() == 0);
}

TEST_CASE("what a full socket leaves goes to no other socket, and is sent later") {
  Connection slow;
  Connection other;
  const Scratch scratch;
  const std::string in_memory = pattern(kMiB, 1);
  const std::string on_disk = pattern(500'000, 2);
  const io::Descriptor file(open(scratch.write("body", on_disk).c_str(), O_RDONLY));  // NOLINT(*-vararg)
  Outbox out;
  out.append(mapped(in_memory));
  out.append(FileSpan{{}, file.get(), 7, 400'000});
  out.append(mapped(in_memory).slice(5, 50'000));

  std::string received;
  while (!out.empty()) {
    const ssize_t sent = slow.send(out);
    REQUIRE(sent > 0);
    Outbox small;
    small.append(mapped(std::string(70'000, 'o')));
    REQUIRE(other.send(small) == 70'000);
    REQUIRE(other.far->read_bytes(70'000) == std::string(70'000, 'o'));
    received += slow.far->read_bytes(sent);
  }
  CHECK((received == in_memory + on_disk.substr(7, 400'000) + in_memory.substr(5, 50'000)));
}

TEST_CASE("a file that has been cut short is an error, and not a loop") {
  const Connection connection;
  const Scratch scratch;
  const io::Descriptor file(open(scratch.write("body", "short").c_str(), O_RDONLY));  // NOLINT(*-vararg)
  Outbox out;
  out.append(FileSpan{{}, file.get(), 0, 100});
  CHECK(connection.send(out) == 5);
  CHECK((connection.send(out) == -1 && errno == EIO));
}

TEST_CASE("an outbox lends only large mapped pieces and spans, in their places among the others") {
  Outbox out;
  out.append("head");
  out.append(Bytes::copy_of(pattern(100'000)));
  out.append(mapped(pattern(100'000)).slice(0, 16'384));
  CHECK(!out.has_lendable());
  out.append(FileSpan{{}, 9, 100, 50});
  out.append("tail");
  std::array<std::string_view, 8> views;
  CHECK((out.pieces_before_lendable() == 3 && out.front(views).size() == 3));
  out.consume(4 + 100'000 + 16'384 + 20);
  std::array<Outbox::Loan, 8> storage{};
  const auto loans = out.lendable_front(storage);
  CHECK((loans.size() == 1 && loans[0].descriptor == 9 && loans[0].offset == 120 && loans[0].size == 30));
  out.consume(30);
  CHECK((!out.has_lendable() && out.front(views)[0] == "tail"));
}
