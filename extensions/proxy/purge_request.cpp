#include "extensions/proxy/purge_request.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "pages/tags.hpp"

namespace hc::proxy {
namespace {

constexpr std::size_t kMostTags = 256;

/// What every match of a regular expression starts with. A purge may take too much, and never too little.
std::string_view fixed_start(std::string_view expression) {
  if (expression.find('|') != std::string_view::npos) return "/";
  const std::size_t end = std::min(expression.find_first_of(".*+?[(){\\^$"), expression.size());
  const bool is_last_optional =
      end < expression.size() && std::string_view("*?{").find(expression[end]) != std::string_view::npos;
  return expression.substr(0, std::max<std::size_t>(end - (is_last_optional ? 1 : 0), 1));
}

}  // namespace

std::vector<ee::Purge> purges_for(const http::Request& request, const http::Fields& fields) {
  using Scope = ee::Purge::Scope;
  std::vector<ee::Purge> purges;
  for (const auto [name, tags] : fields) {
    if (!http::is_one_of(name, {"Surrogate-Key", "Cache-Tag", "X-Cache-Tags", "xkey"})) continue;
    pages::for_each_tag_in(tags, [&](std::string_view tag) {
      purges.push_back({.scope = Scope::tag, .subject = std::string(tag)});
    });
  }
  if (purges.size() > kMostTags) throw Error("one PURGE may name " + std::to_string(kMostTags) + " tags");
  if (purges.empty()) {
    std::string_view target = request.target();
    const bool is_expression = fields.has_member("X-Purge-Method", "regex");
    const bool is_prefix = is_expression || target.ends_with('*');
    if (is_prefix)
      target = is_expression ? fixed_start(target)
                             : target.substr(0, target.size() - (target.ends_with(".*") ? 2 : 1));
    purges.push_back({.scope = is_prefix ? Scope::prefix : Scope::page,
                      .subject = std::string(request.host()).append(target)});
  }
  return purges;
}

}  // namespace hc::proxy
