#include "ee/value.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/overloaded.hpp"
#include "base/text.hpp"

namespace hc::ee {
namespace {

bool is_key(const Value& value) {
  const auto* number = std::get_if<double>(&value.content);
  return !value.is_nil() && !std::holds_alternative<Value::Table>(value.content) &&
         (number == nullptr || !std::isnan(*number));
}

bool is_well_formed(const Value& value, int depth_left) {
  const auto* table = std::get_if<Value::Table>(&value.content);
  return table == nullptr || (depth_left > 0 && std::ranges::all_of(*table, [&](const Value::Entry& entry) {
                                return is_key(entry.key) && is_well_formed(entry.value, depth_left - 1);
                              }));
}

std::string table_text(const Value::Table& table) {
  std::string text;
  std::int64_t position = 1;
  for (const auto& [key, value] : table) {
    if (!text.empty()) text += ", ";
    const auto* index = std::get_if<std::int64_t>(&key.content);
    if (const auto* name = std::get_if<std::string>(&key.content)) {
      text += printable(*name) + " = ";
    } else if (index != nullptr && *index == position) {
      ++position;
    } else {
      text += "[" + key.to_text() + "] = ";
    }
    text += value.to_text();
  }
  return "{" + text + "}";
}

}  // namespace

std::size_t Value::weight() const {
  std::size_t total = kOwnWeight;
  if (const auto* text = std::get_if<std::string>(&content)) total += text->size();
  if (const auto* table = std::get_if<Table>(&content)) {
    for (const Entry& entry : *table) total += entry.key.weight() + entry.value.weight();
  }
  return total;
}

bool Value::is_portable() const { return is_well_formed(*this, kMostDepth) && weight() <= kMostWeight; }

const Value& Value::operator[](std::string_view key) const {
  static const Value nil;
  if (const auto* table = std::get_if<Table>(&content)) {
    for (const Entry& entry : *table) {
      const auto* name = std::get_if<std::string>(&entry.key.content);
      if (name != nullptr && *name == key) return entry.value;
    }
  }
  return nil;
}

std::string Value::to_text() const {
  return std::visit(Overloaded{[](std::monostate) { return std::string("nil"); },
                               [](const std::string& text) { return '"' + printable(text) + '"'; },
                               [](const Table& table) { return table_text(table); },
                               [](auto scalar) { return fmt::format("{}", scalar); }},
                    content);
}

}  // namespace hc::ee
