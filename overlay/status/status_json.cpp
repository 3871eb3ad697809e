#include <boost/json.hpp>

#include "base/error.hpp"
#include "base/text.hpp"
#include "ee/signing.hpp"
#include "overlay/status/distribution_json.hpp"
#include "overlay/status/json_text.hpp"
#include "overlay/status/status.hpp"

namespace hc::status {
namespace {

namespace json = boost::json;

json::object parameters_json(const ee::Parameters& parameters) {
  json::object all;
  for (const auto& [name, value] : parameters) all[as_utf8(name)] = as_utf8(value);
  return all;
}

json::value heuristic_json(const HeuristicStatus& heuristic) {
  return json::object{{"name", as_utf8(heuristic.name)},
                      {"fingerprint", to_hex(view(heuristic.fingerprint))},
                      {"parameters", parameters_json(heuristic.parameters)},
                      {"faults", heuristic.faults},
                      {"disabled", heuristic.disabled},
                      {"last_fault", as_utf8(heuristic.last_fault)}};
}

json::value rules_json(const Status& status) {
  json::object all;
  for (const auto& [site, rules] : status.rules) {
    all[site] = json::object{{"name", as_utf8(rules.name)},
                             {"fingerprint", to_hex(view(rules.fingerprint))},
                             {"parameters", parameters_json(rules.parameters)},
                             {"loaded", rules.is_loaded},
                             {"lacking", rules.is_lacking}};
  }
  return all;
}

json::value servers_json(const Status& status) {
  json::array all;
  for (const ee::ServerHealth& server : status.servers) {
    all.emplace_back(json::object{{"site", server.site},
                                  {"group", server.group},
                                  {"address", as_utf8(server.address)},
                                  {"up", server.is_up},
                                  {"requests", server.requests},
                                  {"failures", server.failures},
                                  {"last_failure", as_utf8(server.last_failure)}});
  }
  return all;
}

json::value rules_slots_json(const Status& status) {
  json::object slots;
  for (const auto& [site, choice] : status.rules_choices)
    slots[site] = ee::to_wire(ee::RulesSlot{site, choice});
  return slots;
}

json::value deployment_json(const ee::Deployment& deployment) {
  json::array history;
  for (const ee::Assignment& assignment : deployment.history) {
    json::object choices;
    for (const auto& [site, program] : ee::to_wire(assignment)) choices[site] = to_hex(view(program));
    history.emplace_back(std::move(choices));
  }
  return json::object{
      {"version", deployment.version}, {"history", history}, {"signature", to_hex(deployment.signature)}};
}

json::value certificates_json(const Status& status) {
  json::array all;
  for (const auto& [file, name, seconds_left] : status.certificates)
    all.emplace_back(
        json::object{{"file", as_utf8(file)}, {"name", as_utf8(name)}, {"seconds_left", seconds_left}});
  return all;
}

json::value disk_json(const std::optional<pages::DiskStatus>& disk) {
  if (!disk) return nullptr;
  return json::object{{"size", disk->size},
                      {"used", disk->used},
                      {"memory", disk->memory},
                      {"memory_used", disk->memory_used},
                      {"stored", disk->stored},
                      {"written", disk->written},
                      {"write_amplification", disk->write_amplification()},
                      {"restoring", disk->is_restoring},
                      {"failure", as_utf8(disk->failure)},
                      {"usable", disk->usable},
                      {"last_trouble", as_utf8(disk->last_trouble)}};
}

json::value cluster_json(const std::optional<ClusterStatus>& cluster) {
  if (!cluster) return nullptr;
  json::array unlinked;
  for (const auto& [address, member, trouble] : cluster->unlinked)
    unlinked.emplace_back(
        json::object{{"address", address.text()}, {"member", member}, {"trouble", as_utf8(trouble)}});
  return json::object{{"stage", cluster->stage}, {"unlinked", std::move(unlinked)}};
}

json::value observed_json(const ee::Distributions& observed) {
  json::object all;
  for (const auto& [name, numbers] : observed) {
    json::array& buckets = (all[name] = summary_json(numbers)).as_object()["buckets"].emplace_array();
    for (const auto& [largest, count] : numbers.buckets()) buckets.emplace_back(json::array{largest, count});
  }
  return all;
}

json::value status_json(const Status& status) {
  if (!status.was_reached())
    return json::object{{"name", status.name}, {"reachable", false}, {"error", as_utf8(status.error)}};
  json::object sites;
  for (const auto& [site, heuristic] : status.sites) sites[site] = heuristic_json(heuristic);
  return json::object{
      {"name", status.name},
      {"reachable", true},
      {"pid", status.pid},
      {"heuristic", heuristic_json(status.heuristic)},
      {"sites", sites},
      {"cache", json::object{{"installed", status.cache_installed},
                             {"objects", status.objects},
                             {"bytes", status.bytes},
                             {"capacity", status.capacity},
                             {"eviction", as_utf8(status.eviction)}}},
      {"neighbours", json::value_from(status.neighbours)},
      {"routes", json::value_from(status.routes)},
      {"received_bytes", json::value_from(status.received)},
      {"measures", json::object{{"hops", status.measures.hops},
                                {"traffic", status.measures.traffic},
                                {"delivery_cost", status.measures.delivery_cost},
                                {"holding_cost", status.measures.holding_cost}}},
      {"transfers", status.transfers},
      {"buffered_bytes", status.buffered},
      {"counters", json::value_from(status.counters)},
      {"observed", observed_json(status.observed)},
      {"rules", rules_json(status)},
      {"rules_slots", rules_slots_json(status)},
      {"servers", servers_json(status)},
      {"disk", disk_json(status.disk)},
      {"certificates", certificates_json(status)},
      {"cluster", cluster_json(status.cluster)},
      {"deployment", deployment_json(status.deployment)},
      {"superseded", status.superseded ? deployment_json(*status.superseded) : json::value()}};
}

ee::Fingerprint read_fingerprint(const json::value& hex) { return digest_from_hex(hex.as_string()); }

HeuristicStatus read_heuristic(const json::value& in) {
  HeuristicStatus heuristic{.fingerprint = read_fingerprint(in.at("fingerprint"))};
  read_member(in, "name", heuristic.name);
  read_member(in, "parameters", heuristic.parameters);
  read_member(in, "faults", heuristic.faults);
  read_member(in, "disabled", heuristic.disabled);
  read_member(in, "last_fault", heuristic.last_fault);
  return heuristic;
}

ee::Deployment read_deployment(const json::value& in) {
  ee::Deployment deployment;
  read_member(in, "version", deployment.version);
  for (const json::value& choices : in.at("history").as_array()) {
    ee::WireAssignment entries;
    for (const auto& choice : choices.as_object()) entries[choice.key()] = read_fingerprint(choice.value());
    deployment.history.push_back(ee::assignment_from_wire(entries));
  }
  deployment.signature = ee::signature_from_hex(in.at("signature").as_string());
  if (!deployment.is_valid()) throw Error("its deployment is not valid");
  return deployment;
}

/// What a node of the first release does not send.
void read_sites(const json::value& in, Status& status) {
  for (const auto& site : in.at("rules").as_object()) {
    RulesStatus& rules =
        status.rules[site.key()] = {.fingerprint = read_fingerprint(site.value().at("fingerprint"))};
    read_member(site.value(), "name", rules.name);
    read_member(site.value(), "parameters", rules.parameters);
    read_member(site.value(), "loaded", rules.is_loaded);
    read_member(site.value(), "lacking", rules.is_lacking);
  }
  for (const auto& slot : in.at("rules_slots").as_object())
    status.rules_choices[slot.key()] = ee::rules_slot_from_wire(slot.value().as_string()).choice;
  for (const json::value& entry : in.at("certificates").as_array()) {
    CertificateStatus& certificate = status.certificates.emplace_back();
    read_member(entry, "file", certificate.file);
    read_member(entry, "name", certificate.name);
    read_member(entry, "seconds_left", certificate.seconds_left);
  }
  for (const json::value& entry : in.at("servers").as_array()) {
    ee::ServerHealth& server = status.servers.emplace_back();
    read_member(entry, "site", server.site);
    read_member(entry, "group", server.group);
    read_member(entry, "address", server.address);
    read_member(entry, "up", server.is_up);
    read_member(entry, "requests", server.requests);
    read_member(entry, "failures", server.failures);
    read_member(entry, "last_failure", server.last_failure);
  }
}

pages::DiskStatus read_disk(const json::value& in) {
  pages::DiskStatus disk;
  read_member(in, "size", disk.size);
  read_member(in, "used", disk.used);
  read_member(in, "memory", disk.memory);
  read_member(in, "memory_used", disk.memory_used);
  read_member(in, "stored", disk.stored);
  read_member(in, "written", disk.written);
  read_member(in, "restoring", disk.is_restoring);
  read_member(in, "failure", disk.failure);
  // A node of an earlier release sends neither of the rest.
  disk.usable = disk.size;
  if (!in.as_object().contains("usable")) return disk;
  read_member(in, "usable", disk.usable);
  read_member(in, "last_trouble", disk.last_trouble);
  return disk;
}

ClusterStatus read_cluster(const json::value& in) {
  ClusterStatus cluster;
  read_member(in, "stage", cluster.stage);
  for (const json::value& entry : in.at("unlinked").as_array()) {
    auto& one = cluster.unlinked.emplace_back(parse_address(entry.at("address").as_string()));
    read_member(entry, "member", one.member);
    read_member(entry, "trouble", one.trouble);
  }
  return cluster;
}

ee::Distributions read_observed(const json::value& in) {
  ee::Distributions all;
  for (const auto& entry : in.as_object()) {
    Distribution& numbers = all[entry.key()];
    double sum = entry.value().at("sum").to_number<double>();
    for (const json::value& bucket : entry.value().at("buckets").as_array())
      numbers.add({bucket.at(0).to_number<double>(), bucket.at(1).to_number<std::int64_t>()},
                  std::exchange(sum, 0));
  }
  return all;
}

Status read_status(const json::value& in) {
  Status status{.heuristic = read_heuristic(in.at("heuristic"))};
  read_member(in, "name", status.name);
  read_member(in, "pid", status.pid);
  for (const auto& site : in.at("sites").as_object()) status.sites[site.key()] = read_heuristic(site.value());
  read_member(in.at("cache"), "installed", status.cache_installed);
  read_member(in.at("cache"), "objects", status.objects);
  read_member(in.at("cache"), "bytes", status.bytes);
  read_member(in.at("cache"), "capacity", status.capacity);
  read_member(in.at("cache"), "eviction", status.eviction);
  read_member(in, "neighbours", status.neighbours);
  read_member(in, "routes", status.routes);
  read_member(in, "received_bytes", status.received);
  read_member(in.at("measures"), "hops", status.measures.hops);
  read_member(in.at("measures"), "traffic", status.measures.traffic);
  read_member(in.at("measures"), "delivery_cost", status.measures.delivery_cost);
  read_member(in.at("measures"), "holding_cost", status.measures.holding_cost);
  read_member(in, "transfers", status.transfers);
  read_member(in, "buffered_bytes", status.buffered);
  read_member(in, "counters", status.counters);
  if (const json::value* observed = in.as_object().if_contains("observed"))
    status.observed = read_observed(*observed);
  if (in.as_object().contains("rules")) read_sites(in, status);
  if (const json::value* disk = in.as_object().if_contains("disk"); disk != nullptr && !disk->is_null())
    status.disk = read_disk(*disk);
  if (const json::value* cluster = in.as_object().if_contains("cluster");
      cluster != nullptr && !cluster->is_null())
    status.cluster = read_cluster(*cluster);
  status.deployment = read_deployment(in.at("deployment"));
  if (!in.at("superseded").is_null()) status.superseded = read_deployment(in.at("superseded"));
  return status;
}

}  // namespace

std::string to_json(const Status& status) { return json_text(status_json(status)); }

std::string to_json(const std::vector<Status>& nodes) {
  json::array all;
  for (const Status& status : nodes) all.push_back(status_json(status));
  return json_text(json::object{{"format", 1}, {"nodes", std::move(all)}});
}

Status status_from_json(std::string_view text) {
  try {
    return read_status(json::parse(text));
  } catch (const std::exception& error) {
    throw Error(std::string("the answer is not a node's status: ") + error.what());
  }
}

}  // namespace hc::status
