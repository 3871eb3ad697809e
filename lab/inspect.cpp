#include "lab/inspect.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/unordered/unordered_flat_set.hpp>
#include <cmath>

#include "base/error.hpp"
#include "base/text.hpp"
#include "lab/experiment.hpp"
#include "lab/input/topology.hpp"
#include "lab/input/trace.hpp"
#include "lab/scenario.hpp"

namespace hc::lab {
namespace {

namespace json = boost::json;

constexpr std::size_t kFirstRecords = 5;

json::object described(std::string_view kind, const Reading& reading, const std::vector<std::string>& notes) {
  json::object result{{"kind", kind}, {"form", reading.form}};
  json::object& columns = result["columns"].emplace_object();
  for (const auto& [name, source] : reading.columns) columns[name] = as_utf8(source);
  json::array& list = result["notes"].emplace_array();
  for (const std::string& note : notes) list.emplace_back(as_utf8(note));
  return result;
}

json::object record_of(const Request& request) {
  json::object record{
      {"time_s", to_seconds(request.time)}, {"object", as_utf8(request.object)}, {"size", request.size}};
  if (!request.client.empty()) record["client"] = as_utf8(request.client);
  if (request.lifetime) record["ttl_s"] = to_seconds(*request.lifetime);
  if (!request.type.empty()) record["type"] = as_utf8(request.type);
  return record;
}

/// The slope of log count against log rank. Ranks are taken at equal steps of their logarithm, or the long
/// tail would decide alone, and only as far as counts stand above the noise. Null if that leaves too few.
json::value zipf_exponent(std::vector<std::uint64_t> counts) {
  constexpr std::uint64_t kLeastCount = 5;
  std::ranges::sort(counts, std::greater<>());
  std::vector<std::pair<double, double>> points;
  for (std::size_t rank = 1; rank <= counts.size() && counts[rank - 1] >= kLeastCount; rank += 1 + rank / 10)
    points.emplace_back(std::log(static_cast<double>(rank)), std::log(static_cast<double>(counts[rank - 1])));
  if (points.size() < 3) return nullptr;
  double mean = 0;
  for (const auto& point : points) mean += point.first / static_cast<double>(points.size());
  double products = 0;
  double squares = 0;
  for (const auto& [rank, count] : points) {
    products += (mean - rank) * count;
    squares += (mean - rank) * (mean - rank);
  }
  return std::max(products / squares, 0.0);
}

json::object inspect_trace(const Options& options) {
  struct Page {
    std::uint64_t requests = 0;
    ByteCount size = 0;
  };
  // By hash, so that long names take no memory.
  boost::unordered_flat_map<std::uint64_t, Page> pages;
  boost::unordered_flat_set<std::uint64_t> clients;
  json::array first;
  std::uint64_t count = 0;
  double bytes = 0;
  Duration end{};
  const auto requests = open_trace(options);
  for (Request request; requests->next(request); ++count) {
    if (std::max(pages.size(), clients.size()) == Experiment::kMostPages)
      throw Error(
          fmt::format("{}: more than {} pages or clients", requests->source(), Experiment::kMostPages));
    if (first.size() < kFirstRecords) first.emplace_back(record_of(request));
    Page& page = pages[quick_hash(request.object)];
    page = {page.requests + 1, std::max(page.size, request.size)};
    if (!request.client.empty()) clients.insert(quick_hash(request.client));
    bytes += static_cast<double>(request.size);
    end = request.time;
  }
  std::vector<std::uint64_t> counts;
  double unique_bytes = 0;
  ByteCount largest = 0;
  for (const auto& [name, page] : pages) {
    counts.push_back(page.requests);
    unique_bytes += static_cast<double>(page.size);
    largest = std::max(largest, page.size);
  }
  std::vector<std::string> notes = requests->notes();
  if (largest <= 1) notes.emplace_back(kNoSizes);
  json::object result = described("trace", requests->reading(), notes);
  const auto once = static_cast<double>(std::ranges::count(counts, 1U));
  result.insert({{"first", std::move(first)},
                 {"requests", count},
                 {"objects", pages.size()},
                 {"bytes", bytes},
                 {"unique_bytes", unique_bytes},
                 {"clients", clients.size()},
                 {"duration_s", to_seconds(end)},
                 {"one_hit_share", once / static_cast<double>(pages.size())},
                 {"zipf_exponent", zipf_exponent(std::move(counts))}});
  return result;
}

json::object inspect_topology(const Options& options) {
  const Network network = load_network(options);
  json::array first;
  for (std::size_t i = 0; i < std::min(network.links.size(), kFirstRecords); ++i) {
    const Network::Link& link = network.links[i];
    json::object record{{"a", network.nodes[link.a].name},
                        {"b", network.nodes[link.b].name},
                        {"delay_ms", static_cast<double>(link.delay.count()) / 1000},
                        {"cost", link.cost}};
    if (link.bandwidth_mbps > 0) record["bandwidth_mbps"] = link.bandwidth_mbps;
    if (link.loss > 0) record["loss"] = link.loss;
    const mesh::Conditions back = link.conditions().in;
    if (back.delay != link.delay) record["back_delay_ms"] = static_cast<double>(back.delay.count()) / 1000;
    if (back.mbps != link.bandwidth_mbps) record["back_mbps"] = back.mbps;
    if (back.loss != link.loss) record["back_loss"] = back.loss;
    first.emplace_back(std::move(record));
  }
  constexpr std::array kMetrics{"cost", "delay", "links"};
  json::object result = described("topology", network.reading, network.notes);
  result.insert({{"first", std::move(first)},
                 {"nodes", network.nodes.size()},
                 {"links", network.links.size()},
                 {"routes_by", kMetrics.at(static_cast<std::size_t>(network.metric))}});
  return result;
}

}  // namespace

json::object inspect(const std::string& file, const Options& settings, std::string_view kind) {
  for (const auto& [key, option] : settings) {
    const std::string_view own = std::string_view(key).substr(0, key.find('.'));
    if (kind.empty() && (own == "trace" || own == "topology")) kind = own;
    if (own != kind || own == key) {
      throw Error(fmt::format("{}: '{}' is no setting of a {}; those start with {}", option.source, key,
                              kind.empty() ? "file" : kind,
                              kind.empty() ? "trace. or topology." : std::string(kind) + "."));
    }
  }
  Options options = section(settings, kind);
  options["file"] = {file, "the file"};
  if (kind.empty() && std::filesystem::is_other(file))
    throw Error(file + ": a pipe can be read only once, so say what it holds: --as trace, or --as topology");
  if (kind == "topology" || (kind.empty() && is_marked_as_topology(file))) return inspect_topology(options);
  try {
    json::object facts = inspect_trace(options);
    if (kind.empty() && facts.at("form") == "webcachesim")
      facts.at("notes").as_array().emplace_back(
          "If these rows are links and not requests, add --as topology.");
    return facts;
  } catch (const Error& as_trace) {
    if (kind == "trace") throw;
    try {
      return inspect_topology(options);
    } catch (const Error&) {
      throw Error(fmt::format("{} (if it is a topology, --as topology says why it is refused as one)",
                              as_trace.what()));
    }
  }
}

}  // namespace hc::lab
