#pragma once

#include <cstdint>
#include <iterator>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace hc::http {

constexpr char to_lower(char c) { return c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c; }
std::string to_lower(std::string_view text);

/// Equality that ignores the case of ASCII letters.
constexpr bool same_name(std::string_view a, std::string_view b) {
  if (a.size() != b.size()) return false;
  for (std::size_t i = 0; i < a.size(); ++i) {
    if (to_lower(a[i]) != to_lower(b[i])) return false;
  }
  return true;
}

/// Takes spaces and tabs off both ends.
std::string_view trim(std::string_view text);
bool is_token(std::string_view text);
/// Whether text has no control characters but tab, and so is safe as a field value or a reason phrase.
bool is_field_text(std::string_view text);
/// Nothing unless the text is all decimal digits. A number too large for the type gives the type's largest.
std::optional<std::uint64_t> parse_digits(std::string_view text);
/// Removes and returns the first non-empty member of a comma-separated list, minding quoted strings.
/// Returns an empty view once there is none.
std::string_view take_member(std::string_view& list);

/// The members of a comma-separated list, as `take_member` gives them, for a range-based for. It is its own
/// iterator, and views the list.
class Members {
 public:
  explicit Members(std::string_view list) : rest_(list), member_(take_member(rest_)) {}

  Members begin() const { return *this; }
  static std::default_sentinel_t end() { return {}; }
  std::string_view operator*() const { return member_; }
  void operator++() { member_ = take_member(rest_); }
  bool operator==(std::default_sentinel_t /*end*/) const { return member_.empty(); }

 private:
  std::string_view rest_;
  std::string_view member_;
};

/// Views of one line of a Fields.
struct Field {
  std::string_view name;
  std::string_view value;
};

/// A header or trailer section, kept as the bytes that are sent: "Name: value\r\n" for each field, in order.
/// Names are compared in any case. Views of names and values last until the section changes.
class Fields {
 public:
  class Iterator {
   public:
    explicit Iterator(std::string_view rest) : rest_(rest), line_end_(rest.find('\r')) {}
    Field operator*() const {
      const auto colon = rest_.find(':');
      return {rest_.substr(0, colon), rest_.substr(colon + 2, line_end_ - colon - 2)};
    }
    Iterator& operator++() { return *this = Iterator(rest_.substr(line_end_ + 2)); }
    bool operator==(const Iterator& other) const { return rest_.size() == other.rest_.size(); }

   private:
    std::string_view rest_;
    std::size_t line_end_;
  };

  Fields() = default;
  Fields(std::initializer_list<Field> fields);
  /// Adopts bytes from outside. Nothing unless they are exactly in the form that `wire` has.
  static std::optional<Fields> from_wire(std::string bytes);

  /// The name must pass `is_token` and the value `is_field_text`. Nothing here checks that.
  void add(std::string_view name, std::string_view value);
  /// Replaces all the lines of this name with one at the end.
  void set(std::string_view name, std::string_view value);
  void remove(std::string_view name);
  void clear() { wire_.clear(); }
  void reserve(std::size_t bytes) { wire_.reserve(bytes); }

  /// The value of the first line with this name.
  std::optional<std::string_view> find(std::string_view name) const;
  bool has(std::string_view name) const { return find(name).has_value(); }
  /// The members of a list field, over all its lines.
  std::vector<std::string_view> members(std::string_view name) const;
  /// Compares in any case.
  bool has_member(std::string_view name, std::string_view token) const;

  /// A copy with only the fields for which `wanted(name)` holds.
  template <class Predicate>
  Fields filtered(const Predicate& wanted) const {
    Fields result;
    result.wire_.reserve(wire_.size());
    for (const Field field : *this) {
      if (wanted(field.name)) result.add(field.name, field.value);
    }
    return result;
  }

  Iterator begin() const { return Iterator(wire_); }
  static Iterator end() { return Iterator({}); }
  bool empty() const { return wire_.empty(); }
  const std::string& wire() const { return wire_; }

 private:
  std::string wire_;
};

/// Whether `name` is among `names`, in any case.
template <class Names = std::initializer_list<std::string_view>>
bool is_one_of(std::string_view name, const Names& names) {
  for (const std::string_view candidate : names) {
    if (same_name(name, candidate)) return true;
  }
  return false;
}

}  // namespace hc::http
