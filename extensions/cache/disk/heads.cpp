#include "extensions/cache/disk/heads.hpp"

#include <algorithm>

#include "base/packing.hpp"
#include "http/freshness.hpp"

namespace hc::cache {
namespace {

constexpr std::size_t kLargestDictionary = 4 << 20;
constexpr std::size_t kPerWord = 96;
constexpr std::uint32_t kTimesToAdmit = 8;
constexpr std::uint64_t kKinds = 4;
constexpr std::size_t kMostTerms = 127;

/// Only if it would be written again just so.
std::optional<std::uint64_t> seconds_in(std::string_view value) {
  constexpr std::size_t kDateSize = 29;
  const auto date =
      value.size() == kDateSize && value.ends_with(" GMT") ? http::parse_date(value) : std::nullopt;
  if (!date || *date < http::Date() || http::format_date(*date) != value) return std::nullopt;
  return static_cast<std::uint64_t>(date->time_since_epoch().count());
}

}  // namespace

std::string_view Heads::packed(const http::Response& response) {
  packed_.clear();
  pack(packed_, std::uint64_t{response.status} * 2 + (response.terms.is_http_1_0 ? 1 : 0));
  add_terms(response.terms);
  if (!add_word(Kind::line, response.reason))
    pack_all(packed_, static_cast<std::uint64_t>(Kind::text), response.reason);
  for (const http::Field field : response.fields) add_line({field.name.data(), field.value.end()}, field);
  return packed_;
}

void Heads::add_terms(const http::ResponseTerms& terms) {
  const auto number = static_cast<std::size_t>(std::ranges::find(terms_, terms) - terms_.begin());
  const bool may_recur = terms.explicit_lifetime || terms.lifetime.value_or(http::kLongestInferredLifetime) ==
                                                        http::kLongestInferredLifetime;
  if (number == terms_.size() && number < kMostTerms && may_recur) {
    const auto lock = lock_.to_write();
    terms_.push_back(terms);
  }
  pack(packed_, number < terms_.size() ? number : kMostTerms);
}

void Heads::add_line(std::string_view line, http::Field field) {
  if (const auto seconds = seconds_in(field.value)) {
    if (add_word(Kind::name_and_date, field.name)) return pack(packed_, *seconds);
  } else if (!http::same_name(field.name, "ETag") && add_word(Kind::line, line)) {
    return;
  } else if (add_word(Kind::name_and_text, field.name)) {
    return pack(packed_, field.value);
  }
  pack_all(packed_, static_cast<std::uint64_t>(Kind::text), line);
}

bool Heads::add_word(Kind kind, std::string_view text) {
  auto found = numbers_.find(text);
  if (found == numbers_.end()) {
    const std::uint64_t hash = quick_hash(text);
    Candidate& candidate = candidates_.at(hash % candidates_.size());
    if (const auto own = static_cast<std::uint32_t>(hash >> 32U); candidate.hash != own) candidate = {own};
    if (++candidate.count < kTimesToAdmit || bytes_ + text.size() > kLargestDictionary) return false;
    bytes_ += text.size() + kPerWord;
    const auto lock = lock_.to_write();
    found = numbers_.emplace(words_.emplace_back(text), numbers_.size()).first;
  }
  pack(packed_, found->second * kKinds + static_cast<std::uint64_t>(kind));
  return true;
}

http::Response Heads::unpacked(std::string_view bytes) const {
  Unpacker in(bytes);
  const auto start = in.as<unsigned>();
  http::Response response{.status = start / 2};
  const std::uint64_t terms = in.number();
  const std::uint64_t reason = in.number();
  response.reason = static_cast<Kind>(reason % kKinds) == Kind::text ? in.text() : words_[reason / kKinds];
  response.fields.reserve(bytes.size() + 256);
  while (!in.empty()) {
    const std::uint64_t code = in.number();
    const auto kind = static_cast<Kind>(code % kKinds);
    const std::string_view word = kind == Kind::text ? in.text() : words_[code / kKinds];
    if (kind == Kind::name_and_text) {
      response.fields.add(word, in.text());
    } else if (kind == Kind::name_and_date) {
      response.fields.add(word, http::format_date(http::Date(std::chrono::seconds(in.number()))));
    } else {
      response.fields.add(word.substr(0, word.find(':')), word.substr(word.find(':') + 2));
    }
  }
  response.terms =
      terms < kMostTerms ? terms_[terms] : http::response_terms(response.status, response.fields);
  response.terms.is_http_1_0 = start % 2 != 0;
  return response;
}

}  // namespace hc::cache
