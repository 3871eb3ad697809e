#include "capsules/shipped.hpp"

#include <fmt/core.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "ee/store.hpp"

namespace hopcache::capsules {

ee::CodePtr read_program(std::string_view name_or_path, ee::Parameters parameters,
                         const std::filesystem::path& folder) {
  const std::string given(name_or_path);
  if (!is_shipped_name(given)) {
    const Bytes bytes = Bytes::copy_of(read_file(folder / given, ee::Code::kMostNative));
    auto code = std::make_shared<ee::Code>(given, bytes, std::move(parameters));
    if (given.ends_with(".so") && !code->is_native()) throw Error(given + ": it is not a shared object");
    return code;
  }
  std::string names;
  for (const auto& [name, source] : shipped_heuristics()) {
    if (name == given)
      return std::make_shared<ee::Code>(given + ".lua", Bytes::copy_of(source), std::move(parameters));
    names.append(name).append(", ");
  }
  throw Error(
      fmt::format("unknown heuristic '{}'; use one of {}or the path of a .lua or .so file", given, names));
}

EvictionSetup read_eviction(std::string_view name_or_path, const std::filesystem::path& folder) {
  if (is_eviction_file(name_or_path)) return {{}, read_program(name_or_path, {}, folder)};
  ee::parse_eviction(name_or_path);
  return {std::string(name_or_path), nullptr};
}

}  // namespace hopcache::capsules
