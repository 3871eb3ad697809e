#include "overlay/live/stopping.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "overlay/live/live_node.hpp"

namespace hc::live {

Stopping::Stopping(io::Loop& loop, mesh::Node& node, Parts parts)
    : loop_(loop),
      node_(node),
      parts_(parts),
      delay_ends_(loop, [this] { drain(node_.context().limits.drain_timeout); }) {
  loop.on_signals({SIGTERM, SIGINT, kDrainSignal}, [this](int signal) {
    if (signal != kDrainSignal && std::exchange(is_told_to_stop_, true)) return loop_.stop();
    wind_down();
  });
  loop.on_signals({kRestartSignal}, [this](int /*signal*/) { restart(); });
}

void Stopping::wind_down() {
  if (std::exchange(has_begun_, true)) return;
  successor_.reset();
  const Duration delay = parts_.configuration.config().drain_delay;
  if (delay == Duration(0)) return drain(node_.context().limits.drain_timeout);
  node_.context().counters.log(ee::Level::info,
                               fmt::format("not ready any more; draining in {:g} s", to_seconds(delay)));
  if (parts_.proxy) parts_.proxy->wind_down();
  node_.enter(mesh::Node::Stage::handing_over);
  delay_ends_.ring_within(delay);
}

void Stopping::restart() {
  if (has_begun_ || (successor_ && !successor_->has_failed())) return;
  ee::Counters& counters = node_.context().counters;
  const auto go_on = [&counters](const std::string& why) {
    counters.report(ee::Counter::restarts_failed, why + "; this one goes on");
  };
  counters.log(ee::Level::info, "starting a new process to take over");
  try {
    successor_.emplace(loop_, node_, parts_.folder, [this] { drain_for_successor(); }, go_on);
  } catch (const Error& error) {
    go_on(error.what());
  }
}

// A neighbour of an older release has only one link for each name, which the new process needs.
void Stopping::drain_for_successor() {
  constexpr Duration kBriefly = std::chrono::seconds(1);
  const ee::Context& context = node_.context();
  const bool may_overlap = std::ranges::all_of(context.faces.neighbours(), [&](const auto& neighbour) {
    return (context.faces.find(neighbour.second)->features & ee::feature_named("clusters")) != 0;
  });
  has_begun_ = true;
  drain(may_overlap ? context.limits.drain_timeout : std::min(kBriefly, context.limits.drain_timeout));
}

void Stopping::drain(Duration longest) {
  drain_.emplace(loop_, node_, parts_.proxy.get(), parts_.links, longest);
}

}  // namespace hc::live
