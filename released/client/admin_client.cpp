#include "released/include/client/admin_client.hpp"

#include "client/admin_client.hpp"
#include "released/core/status.hpp"
#include "released/core/testbed.hpp"

namespace hopcache::boundary {

HOPCACHE_CONVERT(ee::Purge, hc::ee::Purge, scope, strength, site, subject, id, issuer, number)
HOPCACHE_CONVERT(ee::Purges, hc::ee::Purges, era, list)
HOPCACHE_CONVERT(hc::client::AdminClient::Purged, client::AdminClient::Purged, nodes, copies, uncounted)
HOPCACHE_CONVERT(hc::client::AdminClient::Reloaded, client::AdminClient::Reloaded, name, error, needs_restart)

}  // namespace hopcache::boundary

namespace hopcache::client {

using boundary::as;
using boundary::guarded;
using Statuses = std::vector<mesh::Status>;

struct Access : hc::client::AdminClient {
  using hc::client::AdminClient::AdminClient;
};

AdminClient::AdminClient(const mesh::Testbed& testbed, Duration patience)
    : access_(guarded([&] { return std::make_shared<Access>(as<hc::config::Testbed>(testbed), patience); })) {
}

Statuses AdminClient::status() const {
  return guarded([this] { return as<Statuses>(access_->status()); });
}
bool AdminClient::is_ready(const Statuses& nodes) const {
  return guarded([&] { return access_->is_ready(as<Access::Statuses>(nodes)); });
}
Statuses AdminClient::load(const ee::CodePtr& code, const std::string& site) const {
  return guarded([&] { return as<Statuses>(access_->load(as<hc::ee::CodePtr>(code), site)); });
}
Statuses AdminClient::load_rules(const ee::CodePtr& code, const std::string& site) const {
  return guarded([&] { return as<Statuses>(access_->load_rules(as<hc::ee::CodePtr>(code), site)); });
}
ee::CodePtr AdminClient::fetch_heuristic(const ee::NodeName& node) const {
  return guarded([&] { return as<ee::CodePtr>(access_->fetch_heuristic(node)); });
}
Statuses AdminClient::rollback() const {
  return guarded([this] { return as<Statuses>(access_->rollback()); });
}
Statuses AdminClient::purge(const ee::Purges& order) const { return purge_and_count(order).nodes; }
AdminClient::Purged AdminClient::purge_and_count(const ee::Purges& order) const {
  return guarded([&] { return as<Purged>(access_->purge(as<hc::ee::Purges>(order))); });
}
std::vector<AdminClient::Reloaded> AdminClient::reload() const {
  return guarded([this] { return as<std::vector<Reloaded>>(access_->reload()); });
}

}  // namespace hopcache::client
