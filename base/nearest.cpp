#include "base/nearest.hpp"

#include <algorithm>
#include <cctype>

namespace hc {
namespace {

constexpr std::size_t kLongestCompared = 64;

std::string letters_of(std::string_view word) {
  std::string letters;
  for (const unsigned char c : word.substr(0, kLongestCompared)) {
    if (c != '_' && c != '-') letters += static_cast<char>(std::tolower(c));
  }
  return letters;
}

/// Insertions, deletions, changes, and swaps of neighbours.
std::size_t edits_between(std::string_view a, std::string_view b) {
  std::vector<std::vector<std::size_t>> edits(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      edits[i][j] = i + j;
      if (i == 0 || j == 0) continue;
      edits[i][j] = std::min(
          {edits[i - 1][j] + 1, edits[i][j - 1] + 1, edits[i - 1][j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
        edits[i][j] = std::min(edits[i][j], edits[i - 2][j - 2] + 1);
    }
  }
  return edits[a.size()][b.size()];
}

}  // namespace

std::string_view nearest(std::string_view word, std::span<const std::string_view> names) {
  const std::string typed = letters_of(word);
  std::string_view best;
  std::size_t fewest = typed.size() / 3 + 1;
  for (const std::string_view name : names) {
    const std::string known = letters_of(name);
    std::size_t edits = edits_between(typed, known);
    // As "params" for "parameters".
    const auto common = static_cast<std::size_t>(std::ranges::mismatch(typed, known).in1 - typed.begin());
    if (common >= 5 && common + 1 >= std::min(typed.size(), known.size()))
      edits = std::min<std::size_t>(edits, typed.size() / 3);
    if (edits >= fewest) continue;
    fewest = edits;
    best = name;
  }
  return best;
}

}  // namespace hc
