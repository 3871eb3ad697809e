#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace hc::lab {

/// How a file was understood, for `hopcache inspect`.
struct Reading {
  /// As the option `format` names it.
  std::string form;
  /// Each role, such as "time", with the column or field that it was taken from.
  std::vector<std::pair<std::string, std::string>> columns{};
  /// For a recording: the share of the keys that were recorded, and the mean size of a page's key and head.
  double share = 1;
  std::optional<std::uint64_t> head_size{};
};

}  // namespace hc::lab
