// The lists of names that rules give to `drop_query`, `cookie` and their like.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hc::rules {

/// A list of patterns, set apart by spaces or commas, that is ready to be compared with many names. In a
/// pattern, "*" stands for any text. A pattern that starts with "!" is an exception: the names that fit it
/// are not in the list.
class NameList {
 public:
  explicit NameList(std::string_view patterns);

  bool has(std::string_view name) const;
  /// Like `has`, with no regard to the case of letters, as for the names of headers.
  bool has_in_any_case(std::string_view name) const;
  /// About how many bytes `has` or `has_in_any_case` may have to compare for this name.
  std::size_t work_for(std::string_view name) const {
    return patterns_.size() + name.size() * (1 + searches_);
  }
  const std::string& text() const { return text_; }

 private:
  struct Pattern {
    /// Up to eight bytes with which a name must start, and the mask of their bits. One comparison of these
    /// rules out most patterns.
    std::uint64_t start;
    std::uint64_t mask;
    /// A bit for each letter that a name must have somewhere. This rules out most patterns whatever the case.
    std::uint32_t letters;
    bool is_exception;
    /// Where the pattern is in `text_`.
    std::size_t offset;
    std::size_t size;
  };

  std::string text_;
  std::string lower_text_;
  /// The exceptions come first, and the first pattern that fits a name decides.
  std::vector<Pattern> patterns_;
  /// How many patterns have a piece between two stars, which may be anywhere in a name.
  std::size_t searches_ = 0;
  /// True if some pattern starts with "*", so that the start of a name cannot rule that pattern out.
  bool has_leading_star_ = false;
};

/// A cache of NameLists by their text. Rules give the same few lists for every request, so each is taken
/// apart only once.
class NameLists {
 public:
  /// A list that would go past either limit empties the cache first.
  static constexpr std::size_t kMostLists = 64;
  static constexpr std::size_t kMostBytes = 16384;

  /// The reference lasts until the next call.
  const NameList& of(std::string_view patterns);
  std::size_t size() const { return lists_.size(); }

 private:
  std::vector<NameList> lists_;
  std::size_t bytes_ = 0;
};

}  // namespace hc::rules
