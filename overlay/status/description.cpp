#include "overlay/status/description.hpp"

#include <boost/json.hpp>

#include "base/error.hpp"
#include "overlay/status/json_text.hpp"

namespace hc::status {

std::string to_json(const Description& description) {
  using boost::json::value_from;
  boost::json::object sites;
  for (const auto& [name, site] : description.sites)
    sites[name] = {{"host", site.first}, {"strong", site.second}};
  return json_text(boost::json::object{{"format", 1},
                                       {"name", description.name},
                                       {"members", value_from(description.members)},
                                       {"listener_names", value_from(description.listener_names)},
                                       {"sites", std::move(sites)},
                                       {"cache", description.cache},
                                       {"disk", description.disk},
                                       {"eviction", description.eviction}});
}

Description description_from_json(std::string_view text) {
  try {
    const boost::json::value in = boost::json::parse(text);
    Description description;
    read_member(in, "name", description.name);
    read_member(in, "members", description.members);
    read_member(in, "listener_names", description.listener_names);
    for (const auto& site : in.at("sites").as_object()) {
      read_member(site.value(), "host", description.sites[site.key()].first);
      read_member(site.value(), "strong", description.sites[site.key()].second);
    }
    read_member(in, "cache", description.cache);
    read_member(in, "disk", description.disk);
    read_member(in, "eviction", description.eviction);
    return description;
  } catch (const std::exception& error) {
    throw Error(std::string("the answer is not a node's setup: ") + error.what());
  }
}

}  // namespace hc::status
