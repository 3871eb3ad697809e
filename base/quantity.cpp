#include "base/quantity.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <optional>

#include "base/error.hpp"

namespace hc {
namespace {

using Unit = std::pair<std::string_view, double>;

std::optional<double> parse(std::string_view text, std::initializer_list<Unit> units) {
  constexpr double kLargest = 1e17;
  double number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number, std::chars_format::fixed);
  if (error != std::errc() || text.starts_with('-')) return std::nullopt;
  std::string_view unit(end, text.end());
  if (unit.starts_with(' ')) unit.remove_prefix(1);
  for (const auto& [name, factor] : units) {
    if (unit == name && number * factor <= kLargest) return number * factor;
  }
  return std::nullopt;
}

}  // namespace

ByteCount parse_size(std::string_view text) {
  const auto size = parse(text, {{"", 1},
                                 {"B", 1},
                                 {"kB", 1e3},
                                 {"MB", 1e6},
                                 {"GB", 1e9},
                                 {"TB", 1e12},
                                 {"KiB", 0x1p10},
                                 {"MiB", 0x1p20},
                                 {"GiB", 0x1p30},
                                 {"TiB", 0x1p40}});
  const bool has_unit = text.ends_with('B');
  if (!size || (!has_unit && text.find('.') != std::string_view::npos)) {
    throw Error(
        fmt::format("'{}' is not a size; give bytes, or a number with kB, MB, GB, KiB, MiB or GiB", text));
  }
  return static_cast<ByteCount>(std::llround(*size));
}

Duration parse_duration(std::string_view text) {
  const auto microseconds = parse(text, {{"ms", 1e3}, {"s", 1e6}, {"min", 60e6}, {"h", 3600e6}});
  if (!microseconds)
    throw Error(fmt::format("'{}' is not a duration; give a number with ms, s, min or h", text));
  return Duration(std::llround(*microseconds));
}

double parse_bandwidth(std::string_view text) {
  const auto bits = parse(text, {{"bit/s", 1},
                                 {"kbit/s", 1e3},
                                 {"Mbit/s", 1e6},
                                 {"Gbit/s", 1e9},
                                 {"bps", 1},
                                 {"kbps", 1e3},
                                 {"Mbps", 1e6},
                                 {"Gbps", 1e9}});
  if (bits.value_or(0) < 1e3) {
    throw Error(fmt::format(
        "'{}' is not a bandwidth; give a number with kbit/s, Mbit/s or Gbit/s, and at least 1kbit/s", text));
  }
  return bits.value_or(0) / 1e6;
}

double parse_loss(std::string_view text) {
  const double share = parse(text, {{"", 1}, {"%", 0.01}}).value_or(1);
  if (share >= 1)
    throw Error(fmt::format("'{}' is not a loss; give a share below 100%, such as 2% or 0.02", text));
  return share;
}

std::string format_size(ByteCount size) {
  if (size < kKiB) return fmt::format("{} B", size);
  auto scaled = static_cast<double>(size) / kKiB;
  for (const std::string_view unit : {"KiB", "MiB"}) {
    if (scaled < kKiB) return fmt::format("{:.1f} {}", scaled, unit);
    scaled /= kKiB;
  }
  return fmt::format("{:.1f} GiB", scaled);
}

}  // namespace hc
