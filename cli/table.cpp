#include "cli/table.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"

namespace hopcache::cli {

std::string format_table(std::string_view alignment, const std::vector<Row>& rows) {
  std::vector<std::size_t> widths(alignment.size());
  for (const Row& row : rows) {
    const std::size_t measured = row.size() == widths.size() ? row.size() : row.size() - 1;
    for (std::size_t i = 0; i < measured; ++i) widths[i] = std::max(widths[i], printable(row[i]).size());
  }
  std::string text;
  for (const Row& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = printable(row[i]);
      text += alignment[i] == '>' ? fmt::format("{:>{}}  ", cell, widths[i])
                                  : fmt::format("{:<{}}  ", cell, widths[i]);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  return text;
}

}  // namespace hopcache::cli
