#include "ee/eviction_choice.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/nearest.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"

namespace hc::ee {
namespace {

void set_option(EvictionChoice& choice, std::string_view option) {
  const auto value = option.substr(option.find('=') + 1);
  if (choice.name == "tdif" && option.starts_with("threshold=")) {
    choice.threshold = parse_duration(value);
  } else if (choice.name == "tdif" && option.starts_with("oldest=")) {
    choice.oldest = as_number<double>(value).value_or(0);
    const bool is_share = choice.oldest > 0 && choice.oldest <= 1;
    if (!is_share) throw Error(fmt::format("oldest must be above 0 and at most 1, not '{}'", value));
  } else {
    throw Error(fmt::format(
        "unknown option '{}'; of these evictions only tdif has options, as in tdif:threshold=50ms:oldest=0.5",
        option));
  }
}

}  // namespace

EvictionChoice parse_eviction(std::string_view text) {
  EvictionChoice choice{std::string(text.substr(0, text.find(':')))};
  if (choice.name == "belady")
    throw Error("belady has to know the future, so only `hopcache sim --eviction belady` can use it");
  if (std::ranges::count(kEvictions, choice.name) == 0) {
    throw Error(fmt::format(
        "unknown eviction '{}'; use one of {}, belady in a simulation, or the path of a .lua or .so file{}",
        choice.name, fmt::join(kEvictions, ", "), did_you_mean(choice.name, kEvictions)));
  }
  for (auto colon = text.find(':'); colon != std::string_view::npos; colon = text.find(':')) {
    text.remove_prefix(colon + 1);
    set_option(choice, text.substr(0, text.find(':')));
  }
  return choice;
}

}  // namespace hc::ee
