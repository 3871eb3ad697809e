#include <boost/json.hpp>

#include "base/error.hpp"
#include "base/text.hpp"
#include "ee/signing.hpp"
#include "overlay/mesh/json_text.hpp"
#include "overlay/mesh/status.hpp"

namespace hopcache::mesh {
namespace {

namespace json = boost::json;

json::value heuristic_json(const HeuristicStatus& heuristic) {
  json::object parameters;
  for (const auto& [name, value] : heuristic.parameters) parameters[as_utf8(name)] = as_utf8(value);
  return json::object{{"name", as_utf8(heuristic.name)}, {"fingerprint", to_hex(view(heuristic.fingerprint))},
                      {"parameters", parameters},        {"faults", heuristic.faults},
                      {"disabled", heuristic.disabled},  {"last_fault", as_utf8(heuristic.last_fault)}};
}

json::value deployment_json(const ee::Deployment& deployment) {
  json::array history;
  for (const ee::Assignment& assignment : deployment.history) {
    json::object choices;
    for (const auto& [site, program] : assignment) choices[site] = to_hex(view(program));
    history.emplace_back(std::move(choices));
  }
  return json::object{
      {"version", deployment.version}, {"history", history}, {"signature", to_hex(deployment.signature)}};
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
    ee::Assignment& assignment = deployment.history.emplace_back();
    for (const auto& choice : choices.as_object())
      assignment[choice.key()] = read_fingerprint(choice.value());
  }
  deployment.signature = ee::signature_from_hex(in.at("signature").as_string());
  if (!deployment.is_valid()) throw Error("its deployment is not valid");
  return deployment;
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

}  // namespace hopcache::mesh
