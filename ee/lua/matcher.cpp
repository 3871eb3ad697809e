#include "ee/lua/matcher.hpp"

#include <utility>

#include "ee/lua/sandbox.hpp"

namespace hc::ee::lua {
namespace {

constexpr std::size_t kStepsPerInstruction = 8;
constexpr std::size_t kStepsPerCharge = 4096;
constexpr std::uint64_t kInstructionsPerSearch = 2;

}  // namespace

Matcher::Matcher(Sandbox& sandbox, const Pattern& pattern, std::string_view text)
    : sandbox_(sandbox), pattern_(pattern), text_(text) {}

bool Matcher::find(std::size_t from, std::size_t previous_end) {
  origin_ = from;
  tried_.clear();
  bool is_found = false;
  for (whole_.start = from; whole_.start <= text_.size(); ++whole_.start) {
    // The tries that led to an unwanted match have not failed, but they lie before the next start.
    is_found = matches(0, whole_.start) && whole_.end != previous_end;
    if (is_found || pattern_.is_anchored) break;
  }
  sandbox_.charge(kInstructionsPerSearch + std::exchange(unpaid_steps_, 0) / kStepsPerInstruction);
  return is_found;
}

bool Matcher::matches(std::size_t index, std::size_t offset) {
  using enum Pattern::Kind;
  for (; index < pattern_.items.size(); ++index) {
    const Pattern::Item& item = pattern_.items[index];
    count_steps(1);
    switch (item.kind) {
      case byte:
        if (!takes_byte(item, offset++)) return false;
        break;
      case open:
        captures_.at(item.number).start = offset;
        break;
      case close:
        captures_.at(item.number).end = offset;
        break;
      case end_of_text:
        if (offset != text_.size()) return false;
        break;
      default:
        return is_first_try(item, offset) && matches_choice(index, offset);
    }
  }
  whole_.end = offset;
  return true;
}

// A run that reaches an offset where it has been before can stop there, since all that lies beyond has
// failed.
bool Matcher::matches_choice(std::size_t index, std::size_t offset) {
  const Pattern::Item& item = pattern_.items[index];
  if (item.kind == Pattern::Kind::optional_byte)
    return (takes_byte(item, offset) && matches(index + 1, offset + 1)) || matches(index + 1, offset);
  std::size_t end = offset;
  const auto can_lengthen = [&] { return takes_byte(item, end) && is_first_try(item, end + 1); };
  if (item.kind == Pattern::Kind::shortest_run) {
    for (; !matches(index + 1, end); ++end) {
      if (!can_lengthen()) return false;
    }
    return true;
  }
  while (can_lengthen()) ++end;
  while (!matches(index + 1, end)) {
    if (end-- == offset) return false;
  }
  return true;
}

bool Matcher::takes_byte(const Pattern::Item& item, std::size_t offset) const {
  return offset < text_.size() && item.bytes[static_cast<unsigned char>(text_[offset])];
}

bool Matcher::is_first_try(const Pattern::Item& item, std::size_t offset) {
  constexpr std::size_t kBits = 64;
  count_steps(1);
  const std::size_t place = (offset - origin_) * pattern_.choices + item.number;
  if (const std::size_t words = place / kBits + 1; words > tried_.size()) {
    count_steps(words - tried_.size());
    tried_.resize(words);
  }
  std::uint64_t& word = tried_[place / kBits];
  const std::uint64_t bit = std::uint64_t{1} << (place % kBits);
  return (std::exchange(word, word | bit) & bit) == 0;
}

void Matcher::count_steps(std::size_t steps) {
  unpaid_steps_ += steps;
  if (unpaid_steps_ >= kStepsPerCharge)
    sandbox_.charge(std::exchange(unpaid_steps_, 0) / kStepsPerInstruction);
}

}  // namespace hc::ee::lua
