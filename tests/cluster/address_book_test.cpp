#include "overlay/mesh/address_book.hpp"

#include <catch2/catch.hpp>

using namespace hc;
using namespace std::chrono_literals;
using mesh::AddressBook;

namespace {

struct WithBook {
  /// Whether the address is dialled after this long, in vain.
  bool is_dialled_after(Duration time) {
    const bool is_due = book.take_due(now += time) == std::vector{peer};
    if (is_due) book.note_failure(peer, "refused", false, now);
    return is_due;
  }

  AddressBook book;
  Address peer{"10.0.0.1", 7000};
  Time now;
};

}  // namespace

TEST_CASE_METHOD(WithBook,
                 "a given address is dialled until its replica is linked, and again when that is lost") {
  book.set_given({{peer, AddressBook::Source::setting}}, now);
  CHECK(!book.has_tried_all());
  CHECK((is_dialled_after(0s) && book.has_tried_all() && !is_dialled_after(10ms) && is_dialled_after(100h)));
  book.note_linked(peer, "a", 1, now);
  CHECK((!book.has_tried_all() && !is_dialled_after(1h) && book.unlinked(now).empty()));
  book.note_greeted(1);
  CHECK(book.has_tried_all());
  book.note_lost(1, true, now);
  CHECK(is_dialled_after(100h));
}

TEST_CASE_METHOD(WithBook,
                 "a replica that leaves is forgotten at once, and one that vanishes after an hour") {
  const bool has_left = GENERATE(false, true);
  book.note_linked(peer, "a", 1, now);
  book.note_lost(1, has_left, now);
  CHECK(book.unlinked(now + 9s).size() == (has_left ? 0 : 1));
  CHECK(book.unlinked(now + 11s).empty());
  CHECK(is_dialled_after(59min) == !has_left);
  CHECK(!is_dialled_after(2min));
}

TEST_CASE_METHOD(WithBook,
                 "a replica that vanishes is a member while DNS lists it, unless it comes back elsewhere") {
  book.set_given({{peer, AddressBook::Source::dns}}, now);
  book.note_linked(peer, "a", 1, now);
  book.note_lost(1, false, now);
  CHECK(book.unlinked(now + 5h).at(0).member == "a");
  book.note_linked({"10.0.0.2", 7000}, "a", 2, now);
  CHECK(book.unlinked(now).at(0).member.empty());
}

TEST_CASE_METHOD(WithBook, "a replica's own address is dialled once") {
  book.note_own(7);
  book.hear_of(peer, now);
  CHECK(book.take_due(now) == std::vector{peer});
  book.note_answer(peer, 7, now);
  CHECK((book.has_tried_all() && !is_dialled_after(1s) && book.next_due() == Time::max()));
}

TEST_CASE_METHOD(WithBook, "limit: hearsay cannot crowd a given address out of the book") {
  book.set_given({{peer, AddressBook::Source::dns}}, now);
  for (std::uint16_t port = 1; port < 2000; ++port) book.hear_of({"10.0.0.9", port}, now);
  const std::vector<Address> due = book.take_due(now);
  CHECK((due.size() == AddressBook::kMostAddresses && due.front() == peer));
}
