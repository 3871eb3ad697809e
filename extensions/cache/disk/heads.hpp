#pragma once

#include <array>
#include <boost/unordered/unordered_flat_map.hpp>
#include <deque>
#include <vector>

#include "extensions/cache/store_lock.hpp"
#include "http/message.hpp"

namespace hc::cache {

/// Packs the heads of responses into a few dozen bytes each. Most of their lines are the same from page to
/// page, and go in a dictionary; a date is kept as a number. The dictionary only grows, up to a bound, so a
/// packed head can always be unpacked.
class Heads {
 public:
  explicit Heads(const StoreLock& lock) : lock_(lock) {}

  /// The view lasts until the next call.
  std::string_view packed(const http::Response& response);
  /// For any thread that has the store's lock. The response has all but its length.
  http::Response unpacked(std::string_view bytes) const;

 private:
  enum class Kind : std::uint8_t { line, name_and_text, name_and_date, text };

  void add_terms(const http::ResponseTerms& terms);
  void add_line(std::string_view line, http::Field field);
  /// Appends a text's number in the dictionary. Returns false if the text is not there, and is not admitted
  /// now.
  bool add_word(Kind kind, std::string_view text);

  const StoreLock& lock_;
  std::deque<std::string> words_;
  boost::unordered_flat_map<std::string_view, std::uint64_t, TextHash> numbers_;
  std::size_t bytes_ = 0;
  /// A text enters the dictionary once it has come a few times running among the texts that hash alike.
  struct Candidate {
    std::uint32_t hash = 0;
    std::uint32_t count = 0;
  };
  std::array<Candidate, 4096> candidates_{};
  /// The terms of the first heads, which spare most other heads from being parsed again.
  std::vector<http::ResponseTerms> terms_;
  std::string packed_;
};

}  // namespace hc::cache
