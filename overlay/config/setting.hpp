#pragma once

#include <toml++/toml.h>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"

namespace hc::config {

/// Parses a TOML file's text. Throws Error, as "FILE:LINE: message", like everything here.
toml::table parse_toml(std::string_view text, const std::filesystem::path& file);

/// A value in a TOML file, with the name that errors call it by.
class Setting {
 public:
  Setting(const toml::node& node, std::string name) : node_(&node), name_(std::move(name)) {}

  const std::string& name() const { return name_; }
  /// "FILE:LINE".
  std::string source() const;
  [[noreturn]] void reject(std::string_view message) const;

  bool is_table() const { return node_->is_table(); }
  bool is_list() const { return node_->is_array(); }
  std::string text() const;
  /// A string, number or boolean, as it would be typed on a command line.
  std::string scalar() const;
  double number() const;
  bool boolean() const;
  /// Text that names a file or folder, relative to `folder`.
  std::filesystem::path path(const std::filesystem::path& folder) const;
  std::vector<Setting> elements() const;
  /// The elements of a list, or else itself.
  std::vector<Setting> one_or_more() const { return is_list() ? elements() : std::vector{*this}; }
  /// A table's entries, in the order of the file. Unless `known` is empty, other keys are errors.
  std::vector<Setting> entries(std::initializer_list<std::string_view> known = {}) const;
  std::optional<Setting> find(std::string_view key) const;
  Setting require(std::string_view key) const;

  /// Returns `parser(scalar())`, and gives its Error a place.
  template <class Parser>
  auto parse(const Parser& parser) const {
    const std::string given = scalar();
    try {
      return parser(given);
    } catch (const Error& error) {
      reject(name_ + ": " + error.what());
    }
  }

 private:
  const toml::table& table() const;

  const toml::node* node_;
  std::string name_;
};

}  // namespace hc::config
