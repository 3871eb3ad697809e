#include "capsules/shipped.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/file.hpp"
#include "base/nearest.hpp"
#include "ee/eviction_choice.hpp"

namespace hc::capsules {

ee::CodePtr read_program(std::string_view name_or_path, ee::Parameters parameters,
                         const std::filesystem::path& folder) {
  const std::string given(name_or_path);
  if (!is_shipped_name(given)) {
    const Bytes bytes = Bytes::copy_of(read_file(folder / given, ee::Code::kMostNative));
    auto code = std::make_shared<ee::Code>(given, bytes, std::move(parameters));
    if (given.ends_with(".so") && !code->is_native()) throw Error(given + ": it is not a shared object");
    const std::filesystem::path data = data_file_of(folder / given);
    if (bytes.view().find("read_data") == std::string_view::npos || !is_there(data)) return code;
    return code->with_data(Bytes::copy_of(read_file(data, ee::Code::kMostData)));
  }
  std::vector<std::string_view> names;
  for (const auto& [name, source] : shipped_heuristics()) {
    if (name == given)
      return std::make_shared<ee::Code>(given + ".lua", Bytes::copy_of(source), std::move(parameters));
    names.push_back(name);
  }
  if (given == "belady" || std::ranges::count(ee::kEvictions, given) != 0)
    throw Error(fmt::format("'{0}' is an eviction, and not a heuristic; use --eviction {0}", given));
  throw Error(fmt::format("unknown heuristic '{}'; use one of {}, or the path of a .lua or .so file{}", given,
                          fmt::join(names, ", "), did_you_mean(given, names)));
}

std::string_view eviction_file(std::string_view name) {
  if (name.ends_with(".lua") || name.ends_with(".so")) return name;
  const auto ending = std::min(name.find(".lua:"), name.find(".so:"));
  return ending == std::string_view::npos ? std::string_view() : name.substr(0, name.find(':', ending));
}

EvictionSetup read_eviction(std::string_view name_or_path, const std::filesystem::path& folder) {
  if (const std::string_view file = eviction_file(name_or_path); !file.empty()) {
    ee::Parameters parameters;
    for (std::string_view rest = name_or_path.substr(file.size()); !rest.empty();) {
      const std::string_view pair = rest.substr(1, rest.find(':', 1) - 1);
      const auto equals = pair.find('=');
      if (equals == std::string_view::npos)
        throw Error(fmt::format("'{}' is not a parameter; write {}:NAME=VALUE", pair, file));
      parameters[std::string(pair.substr(0, equals))] = pair.substr(equals + 1);
      rest.remove_prefix(1 + pair.size());
    }
    return {{}, read_program(file, std::move(parameters), folder)};
  }
  ee::parse_eviction(name_or_path);
  return {std::string(name_or_path), nullptr};
}

ee::CodePtr with_eviction(const ee::CodePtr& heuristic, std::string_view name_or_path) {
  if (name_or_path.empty()) return heuristic;
  const EvictionSetup eviction = read_eviction(name_or_path);
  return eviction.program ? heuristic->with_evictor(*eviction.program)
                          : heuristic->with_eviction(eviction.name);
}

}  // namespace hc::capsules
