#include "lab/request_list.hpp"

#include <fmt/format.h>

#include "base/text.hpp"

namespace hc::lab {
namespace {

std::string request_cell(std::string_view text) { return csv_text(as_utf8(text)); }

}  // namespace

void RequestList::begin_run(std::string_view label, const Circumstances& circumstances) {
  std::string heading = "label,time,client,object,size,outcome,answered_by,hops,latency_ms";
  last_cells_.clear();
  for (const auto& [name, value] : circumstances) {
    heading += "," + request_cell(name);
    last_cells_ += "," + request_cell(value);
  }
  if (first_cell_.empty()) rows_ = heading + "\n";
  first_cell_ = request_cell(label) + ",";
  seen_ = listed_ = 0;
}

void RequestList::add(const Experiment& experiment, const Demand& demand, const Fate& fate) {
  if (!demand.counts || ++seen_ <= listed_) return;
  constexpr std::array kOutcomes{"hit", "miss", "collapsed", "failed"};
  const PageFacts& page = experiment.pages[demand.page];
  const bool has_failed = fate.answer == Answer::failed;
  fmt::format_to(std::back_inserter(rows_), "{}{:.6f},{},{},{},{},{},{},{:.3f}{}\n", first_cell_,
                 to_seconds(demand.time), request_cell(experiment.layout.network.nodes[demand.client].name),
                 request_cell(object_of(page.target)), page.size,
                 kOutcomes.at(static_cast<std::size_t>(fate.answer)),
                 has_failed ? "" : request_cell(fate.answered_by),
                 has_failed ? "" : std::to_string(fate.hops), 1000 * to_seconds(fate.latency), last_cells_);
}

}  // namespace hc::lab
