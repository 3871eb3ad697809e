#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace hc::ee {

/// Plain data that a program keeps in soft state or writes in a capsule: nil, a boolean, a number, a
/// string, or a table of those.
struct Value {
  struct Entry;
  using Table = std::vector<Entry>;

  static constexpr std::size_t kMostWeight = std::size_t{64} * 1024;
  static constexpr int kMostDepth = 8;
  /// What each value weighs, beside the bytes of a string.
  static constexpr std::size_t kOwnWeight = 16;

  std::variant<std::monostate, bool, std::int64_t, double, std::string, Table> content;

  bool is_nil() const { return content.index() == 0; }
  std::size_t weight() const;
  /// Within kMostWeight and kMostDepth, with keys that are booleans, numbers or strings.
  bool is_portable() const;
  /// The entry of a table under a string key, or nil.
  const Value& operator[](std::string_view key) const;
  /// As Lua would write it, on one line, with control characters escaped.
  std::string to_text() const;
};

struct Value::Entry {
  Value key;
  Value value;
};

}  // namespace hc::ee
