#include "ee/counters.hpp"

#include <fmt/core.h>

#include "base/text.hpp"

namespace hc::ee {
namespace {

constexpr std::uint32_t kLinesPerSecond = 10;
constexpr std::size_t kLongestLine = 1024;

}  // namespace

void Counters::log_sparingly(Counter counter, std::string_view detail) {
  const auto index = static_cast<std::size_t>(counter);
  if (watcher_ != nullptr && kCounterLevels.at(index) >= Level::warning)
    return watcher_->on_trouble(counter, detail.substr(0, kLongestLine));
  Slot& limit = slot(counter);
  const auto second = static_cast<std::uint32_t>(clock_.now().time_since_epoch() / std::chrono::seconds(1));
  if (limit.second.exchange(second) != second) limit.lines = 0;
  if (++limit.lines > kLinesPerSecond && least_ != Level::debug) return;
  log(kCounterLevels.at(index), fmt::format("{}: {}", kCounterNames.at(index), detail));
}

void Counters::print(std::string_view program, std::string_view text) {
  text = text.substr(0, kLongestLine);
  if (watcher_ == nullptr) return report(Counter::program_messages, fmt::format("{}: {}", program, text));
  count(Counter::program_messages);
  watcher_->on_print(text);
}

void Counters::log(Level level, std::string_view message) const {
  if (sink_ && level >= least_) sink_(level, printable(message.substr(0, kLongestLine)));
}

}  // namespace hc::ee
