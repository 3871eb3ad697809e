#include "lab/sim/commentary.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/text.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {

Commentary::Commentary(const Experiment& experiment, Watching watching, std::function<Duration()> elapsed)
    : experiment_(experiment), watching_(std::move(watching)), elapsed_(std::move(elapsed)) {
  if (watching_.follow.empty()) return;
  followed_ = experiment.find_page(watching_.follow);
  if (!followed_) {
    throw Error(fmt::format("--follow: {} is never asked for{}; the first object is {}",
                            shown(watching_.follow), experiment.sample.share < 1 ? " in this sample" : "",
                            shown(object_of(experiment.pages.front().target))));
  }
  const PageFacts& page = experiment.pages[*followed_];
  followed_key_ = http::make_request("GET", Layout::site_name(page.site), page.target, {})->key;
}

void Commentary::NodeWatcher::on_trouble(ee::Counter counter, std::string_view detail) {
  constexpr std::size_t kMostNotes = 20;
  if (counter == ee::Counter::hook_faults && commentary.first_fault.empty())
    commentary.first_fault = printable(detail);
  auto& notes = commentary.program_notes_;
  const bool is_worth_a_note = counter == ee::Counter::program_notes ||
                               counter == ee::Counter::budget_spent || counter == ee::Counter::code_rejected;
  if (!is_worth_a_note || notes.size() == kMostNotes ||
      std::ranges::count(notes, detail, &std::pair<std::string, std::string>::first) != 0)
    return;
  const std::string& name = commentary.experiment_.layout.network.nodes[node].name;
  notes.emplace_back(detail, printable(commentary.has_begun_ ? fmt::format("{} (first at {})", detail, name)
                                                             : std::string(detail)));
}

void Commentary::watch(NodeIndex node, ee::Counters& counters) {
  counters.watch(watchers_.emplace_back(*this, node), followed_key_);
}

void Commentary::say(NodeIndex node, std::string_view text) {
  if (!watching_.say || ++lines_ > watching_.most_lines) return;
  watching_.say(printable(fmt::format("{:.6f} s  {}  {}", to_seconds(elapsed_()),
                                      experiment_.layout.network.nodes[node].name, text)));
}

void Commentary::NodeWatcher::on_event(ee::Counter counter) {
  using enum ee::Counter;
  static constexpr auto kPhrases = std::to_array<std::pair<ee::Counter, std::string_view>>(
      {{requests, "the request arrives"},
       {hits, "answers from its cache"},
       {server_requests, "asks the server"},
       {responses_received, "the response arrives"},
       {collapsed, "waits for a fetch that is under way"},
       {stored, "stores the page"},
       {evicted, "evicts the page"},
       {dropped, "drops the page"}});
  const auto* found = std::ranges::find(kPhrases, counter, &std::pair<ee::Counter, std::string_view>::first);
  commentary.say(node, found != kPhrases.end() ? found->second
                                               : ee::kCounterNames.at(static_cast<std::size_t>(counter)));
}

std::vector<std::string> Commentary::notes() const {
  std::vector<std::string> all;
  all.reserve(program_notes_.size() + 1);
  for (const auto& [note, shown] : program_notes_) all.push_back(shown);
  if (watching_.most_lines > 0 && lines_ > watching_.most_lines) {
    all.push_back(fmt::format("Only the first {} lines of a run were shown; --print-lines raises that.",
                              watching_.most_lines));
  }
  return all;
}

}  // namespace hc::lab
