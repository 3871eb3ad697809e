#include "overlay/mesh/link_window.hpp"

#include <algorithm>
#include <utility>

#include "overlay/mesh/emulated_link.hpp"

namespace hc::mesh {
namespace {

using namespace std::chrono_literals;

constexpr double kGuessedBandwidth = 40.0 * kMiB;
constexpr ByteCount kFirstWindow = 128 * kKiB;
constexpr std::size_t kRoundsToMeasure = 3;
constexpr Duration kBusyReceiver = 40ms;
/// A shaper lets a burst through at once, which says nothing of its rate.
constexpr Duration kShortestSample = 10ms;
constexpr Duration kLongestCramp = 10s;
constexpr std::size_t kMostUnechoed = 1024;

ByteCount carried_in(Duration time, double bandwidth) {
  return static_cast<ByteCount>(std::min<double>(bandwidth * to_seconds(time), LinkWindow::kMost));
}

}  // namespace

ByteCount guessed_window(const Duplex& link) {
  const double mbps = EmulatedLink(link).mbps();
  return carried_in(4 * link.mean_delay(), mbps > 0 ? mbps * 1e6 / 8 : kGuessedBandwidth);
}

double LinkWindow::bandwidth() const { return std::max(this_round_, std::ranges::max(last_rounds_)); }

void LinkWindow::resize() {
  const bool is_measured = rounds_held_up_ >= kRoundsToMeasure;
  transit_ = std::max(carried_in(2 * round_trip_.value_or(0s), bandwidth()), is_measured ? 0 : guess_);
  size_ = std::clamp(transit_ + carried_in(kBusyReceiver, bandwidth()),
                     is_measured ? kLeast : std::min(guess_ + kFirstWindow, kMost), kMost);
}

void LinkWindow::forget(const Duplex& link) {
  guess_ = guessed_window(link);
  rounds_held_up_ = 0;
  last_rounds_ = {};
  is_probing_ = true;
  resize();
}

bool LinkWindow::wants_mark() const {
  const ByteCount unmarked = sent_ - marked_;
  if (is_probing_ && marks_.empty()) return true;
  return unmarked >= size_ / 4 || (unmarked != 0 && marks_.empty() && is_full());
}

std::uint64_t LinkWindow::add_mark(Time now) {
  if (marks_.size() == kMostUnechoed) return 0;
  if (is_probing_ && sent_ == delivered_) {
    is_probing_ = false;
    round_trip_.reset();
  }
  marked_ = sent_;
  marks_.push_back({++latest_mark_, now, sent_, sent_ - delivered_});
  return latest_mark_;
}

void LinkWindow::on_echo(std::uint64_t number, Time now) {
  if (marks_.empty() || marks_.front().number != number) return;
  const Mark mark = marks_.front();
  marks_.pop_front();
  delivered_ = mark.sent;
  const Duration taken = now - mark.time;
  round_trip_ = std::min(taken, round_trip_.value_or(taken));
  this_round_ = std::max(this_round_,
                         static_cast<double>(mark.in_flight) / to_seconds(std::max(taken, kShortestSample)));
  if (number >= round_ends_with_) end_round(now);
  resize();
}

// A round in which nothing waited shows only that the link is at least so fast.
void LinkWindow::end_round(Time now) {
  const bool was_held_up = std::exchange(is_held_up_, false);
  const double rate = std::exchange(this_round_, 0);
  if (was_held_up || rate > bandwidth()) last_rounds_.at(rounds_++ % last_rounds_.size()) = rate;
  rounds_held_up_ += was_held_up ? 1 : 0;
  round_ends_with_ = latest_mark_ + 1;

  // A way that has become longer looks like a narrow one, and only an empty link tells them apart.
  cramped_since_ =
      was_held_up && size_ == kLeast ? std::optional(cramped_since_.value_or(now)) : std::nullopt;
  if (!cramped_since_ || now - *cramped_since_ < kLongestCramp) return;
  cramped_since_.reset();
  is_probing_ = true;
}

}  // namespace hc::mesh
