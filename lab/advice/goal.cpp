#include "lab/advice/goal.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "base/error.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"
#include "lab/statistics.hpp"

namespace hc::lab {

double figure_in(const Figures& figures, std::string_view name) {
  const auto found = std::ranges::find(figures, name, &Figures::value_type::first);
  return found == figures.end() ? 0 : found->second;
}

Goal::Goal(std::string_view name) {
  static constexpr auto kKinds = std::to_array<Kind>({{"origin_load", "origin load", "%"},
                                                      {"hit_ratio", "hit ratio", "%", true},
                                                      {"byte_hit_ratio", "byte hit ratio", "%", true},
                                                      {"mean_hops", "mean hops", ""},
                                                      {"traffic", "traffic per request", "B"},
                                                      {"mean_latency_ms", "mean latency", " ms"}});
  if (name == "hops") name = "mean_hops";
  if (name == "latency") name = "mean_latency_ms";
  kind_ = std::ranges::find(kKinds, name, &Kind::key);
  if (kind_ != kKinds.end()) return;
  std::vector<std::string_view> keys;
  std::ranges::transform(kKinds, std::back_inserter(keys), &Kind::key);
  throw Error(fmt::format("'{}' is not one of {}", printable(name), fmt::join(keys, ", ")));
}

Goal Goal::companion() const { return Goal(kind_->unit == "%" ? "mean_hops" : "origin_load"); }

double Goal::loss(const Figures& figures) const {
  const double figure = figure_in(figures, key());
  return key() == "traffic" ? figure / std::max(figure_in(figures, "requests"), 1.0) : value(figure);
}

std::string Goal::show(double loss) const {
  if (kind_->unit == "%") return fmt::format("{:.1f}%", 100 * value(loss));
  if (kind_->unit == "B") return format_size(static_cast<ByteCount>(std::llround(loss)));
  return fmt::format("{:.{}f}{}", loss, kind_->unit.empty() ? 3 : 2, kind_->unit);
}

std::string Goal::show_difference(double amount) const {
  return kind_->unit == "%" ? fmt::format("{:.1f} points", 100 * std::abs(amount)) : show(std::abs(amount));
}

// By batch means: requests that are close in time fare alike, so each step of the timeline is one sample.
std::optional<Gain> Goal::gain(const RunResult& from, const RunResult& to) const {
  constexpr std::size_t kFewestSteps = 4;
  Gain gain{loss(from.figures) - loss(to.figures)};
  const double requests = figure_in(from.figures, "requests");
  double squares = 0;
  std::size_t steps = 0;
  for (std::size_t step = 0; step < from.timeline.size(); ++step) {
    const double weight = figure_in(from.timeline[step], "requests") / requests;
    if (!(weight > 0)) continue;
    squares += std::pow(weight * (loss(from.timeline[step]) - loss(to.timeline[step]) - gain.amount), 2);
    ++steps;
  }
  if (steps < kFewestSteps) return std::nullopt;
  gain.half_width = students_t95(steps - 1) *
                    std::sqrt(squares * static_cast<double>(steps) / static_cast<double>(steps - 1));
  return gain;
}

}  // namespace hc::lab
