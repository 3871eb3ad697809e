#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "cli/arguments.hpp"
#include "cli/commands.hpp"
#include "cli/screen.hpp"
#include "client/admin_client.hpp"
#include "client/purge_order.hpp"

namespace hc::cli {

int purge(const PurgeOptions& options) {
  if (options.urls.empty() && options.tags.empty()) throw Error("give a URL, or --tag TAG");
  const config::Testbed testbed = options.target.read();
  const std::string site = options.site.empty() ? std::string() : known_site(testbed, options.site);
  client::PurgeMaker maker(testbed);
  ee::Purges order;
  for (const std::string& url : options.urls) {
    if (url.ends_with('*'))
      fmt::print(stderr, "'*' stands for itself; use --prefix for every page whose URL starts so\n");
    order.list.push_back(maker.of_url(url, options.prefix));
  }
  for (const std::string& tag : options.tags) order.list.push_back(maker.of_tag(tag));
  for (ee::Purge& purge : order.list) {
    purge.site = site;
    if (options.soft) purge.strength = ee::Purge::Strength::soft;
  }

  const auto [nodes, copies, uncounted] = client::AdminClient(testbed).purge(order);
  name_unreached(nodes);
  const auto reached = std::ranges::count_if(nodes, &status::Status::was_reached);
  if (reached == 0) throw Error("no node was purged");
  fmt::print("{} on {} of {} nodes\n", options.soft ? "marked stale" : "purged", reached, nodes.size());
  for (const auto& [name, count] : copies) {
    fmt::print("{} {} of {}\n", count, count == 1 ? "copy" : "copies",
               name == "*" ? "the default site" : "the site " + printable(name));
  }
  if (copies.empty() && uncounted.empty()) fmt::print("0 copies of any site\n");
  if (!uncounted.empty()) {
    fmt::print(stderr, "nodes of an older release count no copies, and purge only this spelling: {}\n",
               fmt::join(uncounted, ", "));
  }
  if (options.require_all && reached != std::ssize(nodes))
    throw Error(fmt::format("--require-all: only {} of {} nodes confirmed the purge", reached, nodes.size()));
  return 0;
}

}  // namespace hc::cli
