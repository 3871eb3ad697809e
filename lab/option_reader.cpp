#include "lab/option_reader.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/nearest.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"

namespace hc::lab {
namespace {

[[noreturn]] void expected(std::string_view text, std::string_view what) {
  throw Error(fmt::format("'{}' is not {}", printable(text), what));
}

Duration parse_duration_from(std::string_view text, Duration least) {
  const Duration value = text == "0" ? Duration() : parse_duration(text);
  if (value < least) expected(text, fmt::format("at least {}ms", to_seconds(least) * 1e3));
  return value;
}

template <class T, class Parser>
Range<T> parse_range(std::string_view text, Parser parser) {
  const auto dots = text.find("..");
  if (dots == std::string_view::npos) return {parser(text), parser(text)};
  std::string_view low = text.substr(0, dots);
  std::string_view high = text.substr(dots + 2);
  if (low.ends_with(' ')) low.remove_suffix(1);
  if (high.starts_with(' ')) high.remove_prefix(1);
  const Range<T> range{parser(low), parser(high)};
  if (range.high < range.low) expected(text, "a range; give LOW..HIGH, the lower first");
  return range;
}

}  // namespace

const Option* OptionReader::find(std::string_view key) {
  if (std::ranges::find(known_, key) == known_.end()) known_.emplace_back(key);
  const auto found = options_.find(key);
  return found == options_.end() ? nullptr : &found->second;
}

std::optional<std::string> OptionReader::text(std::string_view key) {
  return parse(key, [](std::string_view text) { return std::string(text); });
}

std::optional<std::string> OptionReader::choice(std::string_view key,
                                                const std::vector<std::string_view>& choices) {
  return parse(key, [&](std::string_view text) {
    if (std::ranges::count(choices, text) == 0)
      expected(text, fmt::format("one of {}", fmt::join(choices, ", ")));
    return std::string(text);
  });
}

std::optional<bool> OptionReader::flag(std::string_view key) {
  const auto word = choice(key, {"true", "false"});
  return word ? std::optional(*word == "true") : std::nullopt;
}

std::optional<std::uint64_t> OptionReader::integer(std::string_view key, std::uint64_t least,
                                                   std::uint64_t most) {
  return parse(key, [&](std::string_view text) {
    auto value = as_number<std::uint64_t>(text);
    // Large counts are often written as 1e6.
    const double real = as_number<double>(text).value_or(-1);
    if (!value && real >= 0 && real <= 0x1p53 && real == std::floor(real))
      value = static_cast<std::uint64_t>(real);
    if (!value || *value < least || *value > most)
      expected(text, fmt::format("a whole number from {} to {}", least, most));
    return *value;
  });
}

std::optional<double> OptionReader::number(std::string_view key, double least, double most) {
  return parse(key, [&](std::string_view text) {
    const auto value = as_number<double>(text);
    if (value && *value >= least && *value <= most) return *value;
    expected(text, fmt::format("a number from {} to {}", least, most));
  });
}

std::optional<double> OptionReader::share(std::string_view key) {
  return parse(key, [](std::string_view text) {
    const double value = text.ends_with('%')
                             ? as_number<double>(text.substr(0, text.size() - 1)).value_or(-1) / 100
                             : as_number<double>(text).value_or(-1);
    if (value >= 0 && value <= 1) return value;
    expected(text, "a share; give 0 to 1, or 0% to 100%");
  });
}

std::optional<double> OptionReader::rate(std::string_view key) {
  return parse(key, [](std::string_view text) {
    using Unit = std::pair<std::string_view, double>;
    for (const auto& [unit, seconds] : {Unit{"/s", 1}, Unit{"/min", 60}, Unit{"/h", 3600}}) {
      if (!text.ends_with(unit)) continue;
      const double count = as_number<double>(text.substr(0, text.size() - unit.size())).value_or(0);
      if (count >= 1e-6 && count <= 1e9) return count / seconds;
    }
    expected(text, "a rate; give a number from 1e-6 to 1e9 with /s, /min or /h");
  });
}

std::optional<ByteCount> OptionReader::size(std::string_view key) { return parse(key, parse_size); }

std::optional<Duration> OptionReader::duration(std::string_view key, Duration least) {
  return parse(key, [&](std::string_view text) { return parse_duration_from(text, least); });
}

std::optional<Range<ByteCount>> OptionReader::size_range(std::string_view key, ByteCount least) {
  return parse(key, [&](std::string_view text) {
    const auto range = parse_range<ByteCount>(text, parse_size);
    if (range.low < least) expected(text, "at least " + format_size(least));
    return range;
  });
}

std::optional<Range<Duration>> OptionReader::duration_range(std::string_view key, Duration least) {
  return parse(key, [&](std::string_view text) {
    return parse_range<Duration>(text, [&](std::string_view end) { return parse_duration_from(end, least); });
  });
}

void OptionReader::allow_one_of(std::initializer_list<std::string_view> keys) {
  std::string_view first;
  for (const std::string_view key : keys) {
    if (!has(key)) continue;
    if (!first.empty()) reject(key, fmt::format("cannot be given with {}; keep one of them", first));
    first = key;
  }
}

void OptionReader::require_for(std::initializer_list<std::string_view> keys, bool met,
                               std::string_view need) {
  for (const std::string_view key : keys) {
    if (has(key) && !met) reject(key, fmt::format("needs {}", need));
  }
}

void OptionReader::reject_unknown() const {
  for (const auto& [key, option] : options_) {
    const auto dot = key.find('.');
    const std::string section = dot == std::string::npos ? key : key.substr(0, dot) + ".*";
    if (std::ranges::count(known_, key) != 0 || std::ranges::count(known_, section) != 0) continue;
    throw Error(fmt::format("{}: '{}' is not an option of {}; there are {}{}", option.source, printable(key),
                            subject_, fmt::join(known_, ", "), did_you_mean(key, known_)));
  }
}

void OptionReader::reject(std::string_view key, std::string_view message) const {
  auto found = options_.find(key);
  if (found == options_.end()) found = options_.begin();
  const std::string& source = found == options_.end() ? subject_ : found->second.source;
  std::string flag = "--" + std::string(key);
  std::ranges::replace(flag, '_', '-');
  throw Error(source == flag ? fmt::format("{}: {}", source, message)
                             : fmt::format("{}: {}: {}", source, key, message));
}

}  // namespace hc::lab
