// Lua's own matcher can take exponential time, and cannot be stopped. A library of regular expressions does
// not say how much of a text it has read, so a loop over matches could not be charged for just its work.
#pragma once

#include <array>
#include <vector>

#include "ee/lua/pattern_syntax.hpp"

namespace hc::ee::lua {

class Sandbox;

/// Finds a pattern in a text, and charges a sandbox for each step. It tries the same ways in the same order
/// as Lua, but remembers where each item has failed, so a search tries no item twice at one offset.
class Matcher {
 public:
  struct Span {
    std::size_t start;
    std::size_t end;
  };

  /// The arguments must outlive the matcher.
  Matcher(Sandbox& sandbox, const Pattern& pattern, std::string_view text);

  /// Finds the first match that starts at `from` or later, and does not end at `previous_end`.
  bool find(std::size_t from, std::size_t previous_end);
  /// The spans of the latest match. Captures count from 0.
  Span whole() const { return whole_; }
  Span capture(std::size_t number) const { return captures_.at(number); }

 private:
  /// Whether the items from `index` on match at `offset`. The recursion is one deep for each choice.
  bool matches(std::size_t index, std::size_t offset);
  bool matches_choice(std::size_t index, std::size_t offset);
  bool takes_byte(const Pattern::Item& item, std::size_t offset) const;
  /// Notes that this item is being tried at this offset. Returns false if it has been tried there before.
  bool is_first_try(const Pattern::Item& item, std::size_t offset);
  void count_steps(std::size_t steps);

  Sandbox& sandbox_;
  const Pattern& pattern_;
  std::string_view text_;
  Span whole_{};
  std::array<Span, Pattern::kMostCaptures> captures_{};
  /// A bit for each choice at each offset, from where the search began to the furthest that it has read.
  std::vector<std::uint64_t> tried_;
  std::size_t origin_ = 0;
  std::size_t unpaid_steps_ = 0;
};

}  // namespace hc::ee::lua
