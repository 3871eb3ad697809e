// The lists of names that rules give to `drop_query`, `cookie` and their like.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace hopcache::rules {

/// Patterns that spaces or commas set apart, ready to be compared with many names. In each, "*" stands for
/// any text.
class NameList {
 public:
  explicit NameList(std::string_view patterns);

  bool has(std::string_view name) const;
  const std::string& text() const { return text_; }

 private:
  struct Pattern {
    /// Up to eight bytes with which a name must start, and the bits that they take. One comparison of these
    /// rules out most patterns.
    std::uint64_t start;
    std::uint64_t mask;
    /// Where it is in the text.
    std::size_t offset;
    std::size_t size;
  };

  std::string text_;
  std::vector<Pattern> patterns_;
};

/// Rules give the same few lists for every request, so each is taken apart only once.
class NameLists {
 public:
  /// Past either, all are forgotten.
  static constexpr std::size_t kMostLists = 64;
  static constexpr std::size_t kMostBytes = 16384;

  /// It lasts until the next call.
  const NameList& of(std::string_view patterns);
  std::size_t size() const { return lists_.size(); }

 private:
  std::vector<NameList> lists_;
  std::size_t bytes_ = 0;
};

}  // namespace hopcache::rules
