// Networks that are written a link to a row: CSV and Rocketfuel.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "lab/input/network_builder.hpp"
#include "lab/input/numbers.hpp"
#include "lab/input/table.hpp"
#include "lab/input/topology_formats.hpp"

namespace hopcache::lab {
namespace {

enum : std::size_t { kA, kB, kDelay, kCost, kBandwidth };

std::span<const Column> link_columns() {
  static const auto kColumns = std::to_array<Column>({
      {.name = "a", .headings = "a from source src node1 nodea", .is_required = true},
      {.name = "b", .headings = "b to target dst destination node2 nodeb", .is_required = true},
      {.name = "delay_ms",
       .headings = "delay latency",
       .is_numeric = true,
       .units = time_units(),
       .usual_factor = 1e-3},
      {.name = "cost", .headings = "cost weight", .is_numeric = true},
      {.name = "bandwidth_mbps",
       .headings = "bandwidth capacity",
       .is_numeric = true,
       .units = bandwidth_units()},
  });
  return kColumns;
}

Network::Link read_link(const Table& table, NetworkBuilder& builder) {
  const std::uint64_t line = table.lines().number();
  Network::Link link{.a = builder.node(table.name(kA), line), .b = builder.node(table.name(kB), line)};
  if (table.has(kDelay))
    link.delay = Duration(
        std::llround(1e6 * table.number(kDelay, 0, 86400, "a number of milliseconds, from 0 to a day")));
  if (!table.cell(kCost).empty()) link.cost = table.number(kCost, 0, 1e12, "a number from 0 to 1e12");
  if (!table.cell(kBandwidth).empty())
    link.bandwidth_mbps = table.number(kBandwidth, 0, 1e12, "a number of Mbit/s, or 0 for no limit");
  return link;
}

Network::Metric metric_of(const Table& table) {
  if (table.has(kCost)) return Network::Metric::cost;
  return table.has(kDelay) ? Network::Metric::delay : Network::Metric::links;
}

ColumnLayout csv_layout(const Lines& lines) {
  const std::vector<std::string_view> preview = lines.preview();
  // The comma comes last, since it may be a decimal mark or part of a name.
  ColumnLayout headless = headless_layout(preview, link_columns(), "\t;|,");
  if (headless.width == 0) headless = headless_layout(preview, link_columns(), " ");
  const auto headed = find_header(preview, link_columns());
  // Below other pairs, a bare "a,b" is a link between nodes of those names.
  const bool is_link = headed && headed->width == 2 && headless.lines_above + 1 < headed->header_line;
  if (headed && !is_link) return *headed;
  if (headless.width == 0)
    lines.reject("found no links; give rows of a,b and optional delay_ms, cost, bandwidth_mbps");
  return headless;
}

bool is_rocketfuel_line(std::string_view line) {
  if (line.find_first_of("\t;") != std::string_view::npos) return false;
  const std::string_view from = take_word(line);
  const std::string_view to = take_word(line);
  const std::string_view delay = take_word(line);
  return !from.ends_with(',') && !to.ends_with(',') && trimmed(line).empty() && parse_number(delay, '.');
}

}  // namespace

bool looks_like_rocketfuel(std::span<const std::string_view> lines) {
  const auto filled =
      std::ranges::count_if(lines, [](auto line) { return !trimmed(line).empty() && line[0] != '#'; });
  return 2 * std::ranges::count_if(lines, is_rocketfuel_line) > filled && !find_header(lines, link_columns());
}

Network read_topology_csv(Lines lines, std::optional<char> decimal_mark) {
  const ColumnLayout layout = csv_layout(lines);
  NetworkBuilder builder(lines.file());
  Table table(std::move(lines), link_columns(), layout, decimal_mark);
  Tally repeats;
  Tally gaps;
  while (table.next()) {
    const std::uint64_t line = table.lines().number();
    const Network::Link link = read_link(table, builder);
    if (table.has(kCost) && table.cell(kCost).empty()) gaps.add(line);
    const Network::Link* other = builder.link(link, line);
    if (other == nullptr) continue;
    if (other->delay != link.delay || other->cost != link.cost ||
        other->bandwidth_mbps != link.bandwidth_mbps) {
      table.lines().reject(
          fmt::format("{} and {} are linked above with other values; links have no direction, so keep one",
                      shown(table.cell(kA)), shown(table.cell(kB))));
    }
    repeats.add(line);
  }
  std::vector<std::string> notes = table.notes();
  const std::string& file = table.lines().file();
  if (layout.header_line == 0)
    notes.push_back(
        file + ": There is no header, so the columns were taken as a, b, delay_ms, cost, bandwidth_mbps.");
  repeats.report(notes, file, "Left out repeated links");
  gaps.report(notes, file, "Empty costs were taken as 1");
  return builder.finish(metric_of(table), std::move(notes));
}

Network read_rocketfuel(Lines lines, std::optional<char> decimal_mark) {
  const std::vector<std::string_view> preview = lines.preview();
  ColumnLayout layout = headless_layout(preview, link_columns().first(kCost), " \t");
  if (layout.width != kCost) lines.reject("Rocketfuel's lines are FROM TO MILLISECONDS");
  layout.places.resize(link_columns().size());
  NetworkBuilder builder(lines.file());
  Table table(std::move(lines), link_columns(), std::move(layout), decimal_mark);
  Tally uneven;
  while (table.next()) {
    const Network::Link link = read_link(table, builder);
    Network::Link* other = builder.link(link, table.lines().number());
    if (other == nullptr || other->delay == link.delay) continue;
    other->delay = (other->delay + link.delay) / 2;
    uneven.add(table.lines().number());
  }
  std::vector<std::string> notes = table.notes();
  uneven.report(notes, table.lines().file(), "Links whose two directions differ were given the mean delay");
  return builder.finish(Network::Metric::delay, std::move(notes));
}

}  // namespace hopcache::lab
