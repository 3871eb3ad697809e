#pragma once

#include <toml++/toml.h>

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/error.hpp"

namespace hc::config {

/// Parses a TOML file's text. Throws Error, as "FILE:LINE: message".
toml::table parse_toml(std::string_view text, const std::filesystem::path& file);

/// A value that a user has given, in a TOML file or with a flag, and the name that errors call it by. The
/// TOML table must outlive the Setting. A method throws Error if the value is not of the kind that it reads.
class Setting {
 public:
  Setting(const toml::node& node, std::string name) : node_(&node), name_(std::move(name)) {}

  /// The same value, as if a flag had given it.
  Setting from_flag(std::string_view flag) const;
  bool is_flag() const { return !flag_.empty(); }

  const std::string& name() const { return name_; }
  /// "FILE:LINE", or the flag.
  std::string source() const;
  /// Throws Error, with "FILE:LINE: " in front for a value in a file.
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
  /// The elements of a list, or else the value alone.
  std::vector<Setting> one_or_more() const { return is_list() ? elements() : std::vector{*this}; }
  /// A table's entries, in the order of the file. Unless `known` is empty, other keys are errors.
  std::vector<Setting> entries(const std::vector<std::string_view>& known = {}) const;
  std::optional<Setting> find(std::string_view key) const;
  Setting require(std::string_view key) const;

  /// Returns `parser(scalar())`, and puts the value's source in front of the parser's Error.
  template <class Parser>
  auto parse(const Parser& parser) const {
    const std::string given = scalar();
    try {
      return parser(given);
    } catch (const Error& error) {
      reject((is_flag() ? flag_ : name_) + ": " + error.what());
    }
  }

 private:
  const toml::table& table() const;

  const toml::node* node_;
  std::string name_;
  /// Empty for a value in a file.
  std::string flag_;
};

}  // namespace hc::config
