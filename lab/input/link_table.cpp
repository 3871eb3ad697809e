// Networks that are written a link to a row: CSV and Rocketfuel.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <set>

#include "lab/input/network_builder.hpp"
#include "lab/input/numbers.hpp"
#include "lab/input/table.hpp"
#include "lab/input/topology_formats.hpp"

namespace hc::lab {
namespace {

enum : std::size_t { kA, kB, kDelay, kCost, kBandwidth, kLoss };

constexpr std::array<Unit, 2> kLossUnits{{{"percent", 0.01}, {"pct", 0.01}}};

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
      {.name = "loss", .headings = "loss lossrate packetloss", .is_numeric = true, .units = kLossUnits},
  });
  return kColumns;
}

double read_loss(const Table& table) {
  std::string_view text = table.cell(kLoss);
  const auto index = table.layout().places[kLoss].index.value_or(0);
  const bool is_percent = text.ends_with('%') || table.has_unit(kLoss) ||
                          table.layout().headings.at(index).find('%') != std::string::npos;
  if (text.ends_with('%')) text = trimmed(text.substr(0, text.size() - 1));
  const double loss = parse_number(text, text.find(',') == std::string_view::npos ? '.' : ',').value_or(-1) /
                      (is_percent ? 100 : 1);
  if (loss < 0 || loss >= 1) table.reject(kLoss, "is not a share below 100%, such as 2% or 0.02");
  return loss;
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
  if (!table.cell(kLoss).empty()) link.loss = read_loss(table);
  return link;
}

Network::Metric metric_of(const Table& table) {
  if (table.has(kCost)) return Network::Metric::cost;
  return table.has(kDelay) ? Network::Metric::delay : Network::Metric::links;
}

/// For a file of no known form.
std::string unknown_topology_message(std::string_view first_line, std::string_view doubt) {
  return fmt::format(
      "{} begins no known topology{}. If each row is a link, name its ends by heading or by number from 1, "
      "as in --with "
      "topology.a=1 --with topology.b=2, and likewise topology.delay_ms, topology.cost and "
      "topology.bandwidth_mbps. "
      "Otherwise save the network as GraphML, GML or node-link JSON",
      shown(first_line), doubt.empty() ? "" : fmt::format(" ({})", doubt));
}

/// In the LGL format, "# NAME" starts the neighbours of a node.
bool names_nodes_in_comments(Preview lines) {
  std::set<std::string_view> names;
  for (std::string_view line : lines) {
    if (!line.starts_with('#')) names.insert(take_word(line));
  }
  const auto is_name = [&](std::string_view line) {
    return line.starts_with("# ") && names.contains(trimmed(line.substr(2)));
  };
  return !lines.empty() && lines.front().starts_with("# ") && std::ranges::count_if(lines, is_name) > 1;
}

/// Why rows without a header are not plainly links; empty if they are.
std::string doubt_about_rows(Preview lines, const ColumnLayout& layout) {
  std::size_t rows = 0;
  std::size_t loops = 0;
  std::size_t zeros_on_diagonal = 0;
  for (const std::string_view line : lines) {
    if (trimmed(line).empty() || line.starts_with('#') || line.starts_with("sep=")) continue;
    if (line.find_first_of("<>{}[]=@*%") != std::string_view::npos ||
        line.find("--") != std::string_view::npos)
      return "it has marks that names do not";
    if (!is_row(line, layout.separator)) {
      if (rows == 0 && parse_digits(trimmed(line))) return "it starts with a count";
      continue;
    }
    const std::vector<std::string> cells = cells_of(line, layout.separator);
    if (layout.separator == ' ' && cells.size() != layout.width) return "its rows differ in length";
    if (std::ranges::count(cells[0], ' ') > 3 || std::ranges::count(cells[1], ' ') > 3)
      return "it has sentences for names";
    if (rows++ == 0 && cells.size() > 2 && !cells[2].empty() && !is_digit(cells[2].front()) &&
        cells[2].front() != '.')
      return "its third column is not a delay";
    loops += cells[0] == cells[1] ? 1U : 0U;
    zeros_on_diagonal += rows <= cells.size() && parse_number(cells[rows - 1], '.') == 0.0 ? 1U : 0U;
  }
  if (rows > 2 && rows == layout.width && zeros_on_diagonal == rows) return "it looks like a matrix";
  return 4 * loops >= rows ? "many rows link a node to itself" : "";
}

/// The same, by the network that they make.
std::string doubt_about_network(const Network& network, std::size_t cut_off) {
  const auto touches_first = [&](const Network::Link& link) { return link.a <= 1 || link.b <= 1; };
  if (network.links.size() > 1 && std::ranges::count_if(network.links, touches_first) == 1)
    return "no other row has the names in its first, which may be a header";
  return 2 * cut_off >= network.nodes.size() ? "most of its nodes would have no path to each other" : "";
}

/// Refuses a guess that is not plainly right.
class Doubts {
 public:
  Doubts(const Lines& lines, const ColumnLayout& layout, bool is_guess)
      : file_(lines.file()),
        first_line_(first_text(lines.preview())),
        applies_(is_guess && layout.header_line == 0) {
    const std::vector<std::string_view> preview = lines.preview();
    if (applies_ && layout.separator == ' ' && names_nodes_in_comments(preview))
      refuse_if("its comments name nodes");
    if (applies_) refuse_if(doubt_about_rows(preview, layout));
  }

  void check(NetworkBuilder& builder) const {
    if (applies_) refuse_if(doubt_about_network(builder.network(), builder.count_cut_off().count));
  }

 private:
  void refuse_if(const std::string& doubt) const {
    if (!doubt.empty()) reject_line(file_, 1, unknown_topology_message(first_line_, doubt));
  }

  std::string file_;
  std::string first_line_;
  bool applies_;
};

ColumnLayout csv_layout(const Lines& lines, const ColumnChoices& choices) {
  const std::vector<std::string_view> preview = lines.preview();
  if (preview.empty()) lines.reject("the file is empty");
  if (!choices.empty()) {
    std::optional<ColumnLayout> chosen;
    try {
      chosen = chosen_layout(preview, link_columns(), choices);
    } catch (const Error& error) {
      lines.reject(error.what());
    }
    if (!chosen) lines.reject(unknown_topology_message(first_text(preview), {}));
    return *chosen;
  }
  // The comma comes last, since it may be a decimal mark or part of a name.
  ColumnLayout headless = headless_layout(preview, link_columns().first(kLoss), "\t;|,");
  if (headless.width == 0) headless = headless_layout(preview, link_columns().first(kLoss), " ");
  headless.places.resize(link_columns().size());
  const auto headed = find_header(preview, link_columns());
  // Below other pairs, a bare "a,b" is a link between nodes of those names.
  const bool is_link = headed && headed->width == 2 && headless.lines_above + 1 < headed->header_line;
  if (headed && !is_link) return *headed;
  if (headless.width == 0) lines.reject(unknown_topology_message(first_text(preview), "found no links"));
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

bool looks_like_rocketfuel(Preview lines) {
  const auto filled =
      std::ranges::count_if(lines, [](auto line) { return !trimmed(line).empty() && line[0] != '#'; });
  return 2 * std::ranges::count_if(lines, is_rocketfuel_line) > filled && !find_header(lines, link_columns());
}

Network read_topology_csv(Lines lines, const LinkTableOptions& options) {
  const ColumnLayout layout = csv_layout(lines, options.choices);
  const Doubts doubts(lines, layout, options.is_guess);
  NetworkBuilder builder(lines.file());
  Table table(std::move(lines), link_columns(), layout, options.decimal_mark);
  Occurrences repeats;
  Occurrences gaps;
  while (table.next()) {
    const std::uint64_t line = table.lines().number();
    const Network::Link link = read_link(table, builder);
    if (table.has(kCost) && table.cell(kCost).empty()) gaps.add(line);
    const Network::Link* other = builder.link(link, line);
    if (other == nullptr) continue;
    if (other->conditions() != link.conditions() || other->cost != link.cost) {
      table.lines().reject(
          fmt::format("{} and {} are linked above with other values; links have no direction, so keep one",
                      shown(table.cell(kA)), shown(table.cell(kB))));
    }
    repeats.add(line);
  }
  std::vector<std::string> notes = table.notes();
  const std::string& file = table.lines().file();
  doubts.check(builder);
  builder.network().reading = table.reading("csv");
  if (layout.header_line == 0 && options.choices.empty())
    notes.push_back(
        file + ": There is no header, so the columns were taken as a, b, delay_ms, cost, bandwidth_mbps.");
  repeats.report(notes, file, "Left out repeated links");
  gaps.report(notes, file, "Empty costs were taken as 1");
  return builder.finish(metric_of(table), std::move(notes));
}

Network read_rocketfuel(Lines lines, const LinkTableOptions& options, bool has_weights) {
  const std::vector<std::string_view> preview = lines.preview();
  ColumnLayout layout = headless_layout(preview, link_columns().first(kCost), " \t");
  if (layout.width != kCost)
    lines.reject(fmt::format("Rocketfuel's lines are FROM TO {}", has_weights ? "WEIGHT" : "MILLISECONDS"));
  layout.places.resize(link_columns().size());
  const Doubts doubts(lines, layout, options.is_guess);
  if (has_weights) std::swap(layout.places[kDelay], layout.places[kCost]);
  NetworkBuilder builder(lines.file());
  Table table(std::move(lines), link_columns(), std::move(layout), options.decimal_mark);
  Occurrences uneven;
  while (table.next()) {
    const Network::Link link = read_link(table, builder);
    Network::Link* other = builder.link(link, table.lines().number());
    if (other == nullptr || (other->delay == link.delay && other->cost == link.cost)) continue;
    other->delay = (other->delay + link.delay) / 2;
    other->cost = (other->cost + link.cost) / 2;
    uneven.add(table.lines().number());
  }
  doubts.check(builder);
  builder.network().reading = table.reading(has_weights ? "rocketfuel-weights" : "rocketfuel");
  std::vector<std::string> notes = table.notes();
  const std::string& file = table.lines().file();
  uneven.report(notes, file,
                std::string("Links whose two directions differ were given the mean ") +
                    (has_weights ? "weight" : "delay"));
  if (options.is_guess && has_weights)
    notes.push_back(file + ": By its name, its numbers were taken for costs, so its links have no delay.");
  if (options.is_guess && !has_weights && file.find("latenc") == std::string::npos)
    notes.push_back(file +
                    ": Its numbers were taken for delays in ms; for weights, set the option format to "
                    "rocketfuel-weights.");
  return builder.finish(metric_of(table), std::move(notes));
}

}  // namespace hc::lab
