#include "rules/shipped.hpp"

#include <fmt/format.h>

#include <vector>

#include "base/error.hpp"
#include "base/file.hpp"
#include "base/nearest.hpp"

namespace hc::rules {

ee::CodePtr read_rules(std::string_view name_or_path, ee::Parameters parameters,
                       const std::filesystem::path& folder) {
  const std::string given(name_or_path);
  if (given.ends_with(".vcl") || given.ends_with(".conf") || given.ends_with(".so"))
    throw Error(given +
                ": rules are written in Lua; docs/migrating.md shows what VCL and nginx's directives become");
  if (given.find_first_of("./") != std::string::npos) {
    return std::make_shared<ee::Code>(given, Bytes::copy_of(read_file(folder / given, ee::Code::kMostSource)),
                                      std::move(parameters));
  }
  std::vector<std::string_view> names;
  for (const auto& [name, source] : shipped_rules()) {
    if (name == given)
      return std::make_shared<ee::Code>(given + ".lua", Bytes::copy_of(source), std::move(parameters));
    names.push_back(name);
  }
  throw Error(fmt::format("unknown rules '{}'; use one of {}, or the path of a .lua file{}", given,
                          fmt::join(names, ", "), did_you_mean(given, names)));
}

}  // namespace hc::rules
