#include "cli/advice_text.hpp"

#include <fmt/core.h>

#include "base/quantity.hpp"
#include "base/text.hpp"

namespace hc::cli {
namespace {

using Verdict = lab::Advice::Verdict;

std::string shell_word(std::string_view word) {
  const auto is_plain = [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("-_./=:+").find(static_cast<char>(c)) != std::string_view::npos;
  };
  if (!word.empty() && std::ranges::all_of(word, is_plain)) return std::string(word);
  std::string quoted = "'";
  for (const char c : word) quoted += c == '\'' ? R"('\'')" : std::string(1, c);
  return quoted + "'";
}

/// A gain in one figure is often paid for in another, so that is shown beside it, and the latency too.
std::string figures_text(const lab::Goal& goal, const lab::Figures& figures) {
  const auto show = [&](const lab::Goal& one) {
    return fmt::format("{} {}", one.words(), one.show(one.loss(figures)));
  };
  const lab::Goal latency("latency");
  if (goal.key() == latency.key() || latency.loss(figures) == 0)
    return fmt::format("{}, and {}", show(goal), show(goal.companion()));
  return fmt::format("{}, {}, and {}", show(goal), show(goal.companion()), show(latency));
}

std::string prediction_line(std::string_view title, const lab::Advice& advice,
                            const lab::Prediction& prediction) {
  return fmt::format("{:<8}{} gives {}", title, prediction.candidate.entrant.label,
                     figures_text(advice.goal, prediction.result.figures));
}

bool is_different_at_first(const lab::Advice& advice) {
  constexpr double kWorthMention = 0.05;
  return std::ranges::any_of(std::array{advice.goal, advice.goal.companion()}, [&](const lab::Goal& goal) {
    const double settled = goal.loss(advice.challenger.result.figures);
    return std::abs(goal.loss(advice.after_switch.figures) - settled) > kWorthMention * settled;
  });
}

std::string verdict_line(const lab::Advice& advice, const std::vector<std::string>& target) {
  switch (advice.verdict) {
    case Verdict::too_short:
      return "No change: the trace is too short. Advice takes at least 1,000 requests, spread over time.";
    case Verdict::no_cache:
      return "No change: no node has a cache.";
    case Verdict::already_best:
      return fmt::format("No change: none of the {} that were tried did better.", advice.scores.size());
    case Verdict::noise:
      return "No change: the gain is within the noise, or under 1%.";
    case Verdict::change:
      break;
  }
  std::string command = "Run:    hopcache";
  for (const std::string& word : advice.best().candidate.load_arguments()) command += " " + shell_word(word);
  for (const std::string& word : target) command += " " + shell_word(word);
  return command;
}

void add_sizes(std::vector<std::string>& lines, const lab::Advice& advice, const lab::Sizing& sizing) {
  const auto show = [&](double factor) {
    return advice.goal.show(factor * advice.goal.loss(advice.best().result.figures));
  };
  lines.push_back(fmt::format("Cache:  with half of every cache {}, and with twice as much {}.",
                              show(sizing.half), show(sizing.twice)));
  if (sizing.replicas) {
    const auto& [tried, unlimited, enough, each] = *sizing.replicas;
    std::string counts;
    for (const auto& [count, factor] : tried) counts += fmt::format("{} with {}, ", show(factor), count);
    lines.push_back(fmt::format("Scale:  {}and {} with no limit on room.", counts, show(unlimited)));
    const std::size_t count = enough != 0 ? enough : tried.rbegin()->first;
    lines.push_back(fmt::format("        The traffic wants {}{} {} of {}, which is {} of cache in all.",
                                enough != 0 ? "" : "more than ", count, count == 1 ? "replica" : "replicas",
                                format_size(each), format_size(count * each)));
  }
  if (!sizing.node.empty()) {
    lines.push_back(fmt::format("        {} gains most from more: {} with another {}.", sizing.node,
                                show(sizing.with_more), format_size(sizing.more)));
  }
}

}  // namespace

std::vector<std::string> advice_lines(const lab::Advice& advice, const std::vector<std::string>& target) {
  std::vector<std::string> lines{
      fmt::format("Trace:  {} requests in {:.0f} s. The figures are simulated, for its second half.",
                  advice.whole.requests, to_seconds(advice.whole.end)),
      prediction_line("Now:", advice, advice.current)};
  if (advice.verdict == Verdict::change || advice.verdict == Verdict::noise) {
    lines.push_back(
        prediction_line(advice.verdict == Verdict::change ? "Best:" : "Rival:", advice, advice.challenger));
    if (is_different_at_first(advice))
      lines.push_back("        While the present pages last, it gives " +
                      figures_text(advice.goal, advice.after_switch.figures));
    lines.push_back(fmt::format(
        "{:<8}{}, give or take {} (95% interval)",
        advice.gain.amount < 0 ? "Loss:" : "Gain:", advice.goal.show_difference(advice.gain.amount),
        advice.goal.show_difference(advice.gain.half_width)));
  }
  for (const lab::Prediction& other : advice.trade_offs)
    lines.push_back(prediction_line("Or:", advice, other));
  lines.push_back(verdict_line(advice, target));
  if (advice.sizing) add_sizes(lines, advice, *advice.sizing);
  for (std::string& line : lines) line = printable(line);
  return lines;
}

std::vector<std::string> switchover_lines(const lab::Advice& advice, const lab::Switchover& outcome) {
  const lab::Goal& goal = outcome.goal;
  std::vector<std::string> lines;
  const auto compare = [&](std::string_view title, std::optional<double> live,
                           const lab::RunResult& predicted) {
    if (!live) return;
    lines.push_back(fmt::format("{:<8}{} {} live, and {} predicted", title, goal.words(), goal.show(*live),
                                goal.show(goal.loss(predicted.figures))));
  };
  compare("Before:", outcome.before, advice.current.result);
  compare("After:", outcome.after, advice.after_switch);
  const std::string& label = advice.best().candidate.entrant.label;
  if (!outcome.failure.empty()) {
    lines.push_back(fmt::format("{} was {}: {}", label, outcome.was_loaded ? "rolled back" : "not loaded",
                                outcome.failure));
  } else {
    lines.push_back(fmt::format("{} is in force{}. `hopcache rollback` undoes it.", label,
                                outcome.after ? "" : ", but there was too little traffic to check it"));
  }
  for (std::string& line : lines) line = printable(line);
  return lines;
}

}  // namespace hc::cli
