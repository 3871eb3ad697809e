#include "lab/cache_sizes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "base/text.hpp"
#include "lab/input/table.hpp"
#include "lab/scenario.hpp"

namespace hc::lab {
namespace {

ByteCount scaled(ByteCount size, const CacheScale& scale) {
  if (size == 0 || size >= kUnlimited || scale.sample == 1) return std::min(size, kUnlimited);
  return std::max<ByteCount>(static_cast<ByteCount>(std::llround(static_cast<double>(size) * scale.sample)),
                             1);
}

ByteCount capacity_from(const std::string& key, const Option& option, const CacheScale& scale) {
  const Options one{{key, option}};
  OptionReader reader(one, "a scenario");
  if (option.text.ends_with('%'))
    return static_cast<ByteCount>(std::llround(scale.all_pages * reader.share(key).value_or(0)));
  return scaled(
      (scale.measure == pages::Measure::objects ? reader.integer(key) : reader.size(key)).value_or(0), scale);
}

std::map<NodeIndex, ByteCount> capacities_in(const std::string& file, const Layout& layout,
                                             const CacheScale& scale) {
  static const auto kColumns = std::to_array<Column>(
      {{.name = "node", .headings = "node name id router", .is_required = true},
       {.name = "cache", .headings = "cache size capacity cachesize objects", .is_required = true}});
  Lines lines(open_bytes(file), {});
  const std::vector<std::string_view> preview = lines.preview();
  const auto header = find_header(preview, kColumns);
  const ColumnLayout columns = header ? *header : headless_layout(preview, kColumns, ",;\t ");
  Table table(std::move(lines), kColumns, columns, std::nullopt);
  std::map<NodeIndex, ByteCount> capacities;
  while (table.next()) {
    const std::string source = fmt::format("{}:{}", file, table.lines().number());
    const NodeIndex node = layout.require(as_utf8(table.name(0)), source);
    if (!capacities.emplace(node, capacity_from("cache", {std::string(table.name(1)), source}, scale)).second)
      table.reject(0, "is listed above too");
  }
  if (capacities.empty()) throw Error(file + ":1: there are no rows of node and cache");
  return capacities;
}

std::map<NodeIndex, ByteCount> named_capacities(Options given, const Layout& layout,
                                                const CacheScale& scale) {
  std::map<NodeIndex, ByteCount> capacities;
  if (const auto file = given.extract("file")) capacities = capacities_in(file.mapped().text, layout, scale);
  for (const auto& [name, option] : given)
    capacities[layout.require(name, option.source)] = capacity_from("caches." + name, option, scale);
  return capacities;
}

}  // namespace

std::vector<ByteCount> size_caches(const Options& settings, const Layout& layout, const CacheScale& scale,
                                   std::uint64_t seed) {
  OptionReader reader(settings, "a scenario");
  const char* key = scale.measure == pages::Measure::objects ? "cache_objects" : "cache";
  const Option* common = reader.find(key);
  const ByteCount each = common != nullptr ? capacity_from(key, *common, scale) : 0;
  const auto named = named_capacities(section(settings, "caches"), layout, scale);

  std::vector<ByteCount> capacities;
  std::vector<NodeIndex> able;
  for (NodeIndex node = 0; node < layout.network.nodes.size(); ++node) {
    const auto own = layout.network.nodes[node].cache;
    const auto found = named.find(node);
    const bool may_cache = own ? *own > 0 : !layout.is_client[node] && !layout.is_origin(node);
    const ByteCount usual = common != nullptr ? each : scaled(own.value_or(kUnlimited), scale);
    // A list of sizes leaves no other cache without a limit.
    const bool has_usual = may_cache && (named.empty() || usual != kUnlimited);
    capacities.push_back(found != named.end() ? found->second : has_usual ? usual : 0);
    if (capacities.back() > 0) able.push_back(node);
  }
  // By a hash, so that the willing nodes of a smaller share are among those of a larger one.
  std::ranges::sort(able, {},
                    [&](NodeIndex node) { return quick_hash(layout.network.nodes[node].name, seed); });
  const auto willing = std::llround(reader.share("willing").value_or(1) * static_cast<double>(able.size()));
  for (auto node = able.begin() + willing; node != able.end(); ++node) capacities[*node] = 0;
  return capacities;
}

}  // namespace hc::lab
