// Lua's patterns, taken apart (Lua 5.4 Reference Manual, section 6.4.1).
#pragma once

#include <bitset>
#include <cstdint>
#include <string_view>
#include <vector>

namespace hc::ee::lua {

struct Pattern {
  static constexpr std::size_t kMostCaptures = 32;

  /// An item with "+" is written as a `byte` and a `longest_run`.
  enum class Kind : std::uint8_t { byte, optional_byte, longest_run, shortest_run, open, close, end_of_text };
  struct Item {
    Kind kind;
    /// For `open` and `close`, the number of the capture. For an item that can match in several ways, its
    /// number among those. Both count from 0.
    std::size_t number = 0;
    std::bitset<256> bytes{};
  };

  std::vector<Item> items;
  bool is_anchored = false;
  /// How many items can match in several ways.
  std::size_t choices = 0;
  std::size_t captures = 0;
  /// The captures that are written "()", and give a position.
  std::bitset<kMostCaptures> positions;
};

/// Throws Error for a pattern that is malformed, or that could not be matched in linear time.
Pattern parse_pattern(std::string_view text);

}  // namespace hc::ee::lua
