#pragma once

#include <string>
#include <utility>
#include <vector>

namespace hopcache::lab {

/// How a file was understood, for `hopcache inspect`.
struct Reading {
  /// As the option `format` names it.
  std::string form;
  /// Such as "time", and the column or field that it was taken from.
  std::vector<std::pair<std::string, std::string>> columns{};
};

}  // namespace hopcache::lab
