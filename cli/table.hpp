#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace hc::cli {

using Row = std::vector<std::string>;

/// Lines up rows in columns. `alignment` has '<' or '>' for each column. A row with fewer cells lets its last
/// cell run on. Cells are made safe for a terminal.
std::string format_table(std::string_view alignment, const std::vector<Row>& rows);

}  // namespace hc::cli
