#include "client/admin_client.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <thread>

#include "base/error.hpp"
#include "client/trial.hpp"
#include "ee/host.hpp"
#include "ee/signing.hpp"
#include "overlay/credentials/token.hpp"
#include "overlay/mesh/frame.hpp"
#include "overlay/status/admin_replies.hpp"

namespace hc::client {
namespace {

using mesh::frame_of;
using status::Status;

constexpr std::size_t kMostAtOnce = 256;
constexpr unsigned kNotRelayed = 502;

/// Each site's ee::RulesSlot::choice.
using Choices = std::map<std::string, std::uint64_t>;

Choices rules_choices_of(const std::vector<Status>& nodes) {
  Choices choices;
  for (const Status& node : nodes) choices.insert(node.rules_choices.begin(), node.rules_choices.end());
  return choices;
}

/// Takes out the loaded rules that a testbed file has replaced, or they would come back if the file were
/// changed back.
ee::Assignment without_replaced_rules(ee::Assignment assignment, const Choices& choices) {
  std::erase_if(assignment.rules, [&](const auto& entry) {
    const auto current = choices.find(entry.first.site);
    return current != choices.end() && current->second != entry.first.choice;
  });
  return assignment;
}

/// Cuts an order into pieces that fit in a frame, and that keep no node from its other work for long.
std::vector<ee::Purges> in_pieces(const ee::Purges& order) {
  constexpr std::size_t kMostPurges = 8192;
  constexpr ByteCount kMostBytes = kMiB;
  std::vector<ee::Purges> pieces{{order.era, {}}};
  ByteCount bytes = 0;
  for (const ee::Purge& purge : order.list) {
    if (pieces.back().list.size() == kMostPurges || bytes >= kMostBytes) {
      pieces.push_back({order.era, {}});
      bytes = 0;
    }
    bytes += purge.site.size() + purge.subject.size();
    pieces.back().list.push_back(purge);
  }
  return pieces;
}

std::string why_unanswered(const io::HttpCall& call, bool has_tls, bool has_file) {
  std::string why = call.is_done() ? call.error() : "no answer in time";
  if (has_tls || !call.was_cut_short()) return why;
  return why + (has_file ? "; if the node was started with credentials, this testbed file must name them"
                         : "; if the node is a replica, give --cluster-secret");
}

}  // namespace

AdminClient::AdminClient(const config::Testbed& testbed, Duration patience)
    : testbed_(testbed), access_(testbed), patience_(patience) {}

std::vector<AdminClient::Outcome> AdminClient::call(const std::vector<const config::NodeConfig*>& nodes,
                                                    const io::CallRequest& request) const {
  std::vector<Outcome> outcomes(nodes.size());
  for (std::size_t first = 0; first < nodes.size(); first += kMostAtOnce) {
    io::Loop loop;
    std::map<std::size_t, io::HttpCall> calls;
    for (std::size_t i = first; i < std::min(first + kMostAtOnce, nodes.size()); ++i) {
      if (nodes[i] == nullptr) continue;
      if (const auto& admin = nodes[i]->admin)
        calls.try_emplace(i, loop, admin->address, access_.authorized(request, nodes[i]->name),
                          access_.to(nodes[i]->name));
    }
    loop.run_until(
        [&] { return std::ranges::all_of(calls, [](auto& call) { return call.second.is_done(); }); },
        patience_);
    for (const auto& [i, call] : calls) {
      if (const auto& reply = call.reply()) {
        outcomes[i] = {reply->status, reply->body};
        if (reply->status != 200) outcomes[i].text.erase(reply->body.find_last_not_of('\n') + 1);
        if (reply->status == kNotRelayed) outcomes[i].status = 0;
      } else {
        outcomes[i].text = why_unanswered(call, access_.tls != nullptr, !testbed_.file.empty());
      }
    }
  }
  return outcomes;
}

std::vector<AdminClient::Outcome> AdminClient::call_all(const io::CallRequest& request,
                                                        const Statuses& earlier) const {
  const auto has_failed = [&](std::size_t i) { return !earlier.empty() && !earlier[i].was_reached(); };
  std::vector<const config::NodeConfig*> nodes(testbed_.nodes.size());
  for (std::size_t i = 0; i < nodes.size(); ++i) nodes[i] = has_failed(i) ? nullptr : &testbed_.nodes[i];
  std::vector<Outcome> outcomes = call(nodes, request);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (has_failed(i)) outcomes[i].text = earlier[i].error;
  }
  return outcomes;
}

std::vector<Status> AdminClient::statuses(const std::vector<Outcome>& outcomes) const {
  std::vector<Status> nodes;
  for (const auto& [status, text] : outcomes) {
    const ee::NodeName& expected = testbed_.nodes[nodes.size()].name;
    try {
      if (status == 401)
        throw Error("it was started with another token than the one in " +
                    credentials::token_path().string());
      if (status == 403 || status == 409 || status == 422 || text == ee::kPurgeNotKept) throw Error(text);
      if (status != 200)
        throw Error(status == 0 ? text : fmt::format("its admin address answers {}", status));
      Status node = status::status_from_json(text);
      if (node.name != expected) throw Error(fmt::format("node '{}' is at its admin address", node.name));
      nodes.push_back(std::move(node));
    } catch (const Error& error) {
      nodes.push_back({.name = expected, .error = error.what()});
    }
  }
  return nodes;
}

std::vector<Status> AdminClient::status() const { return statuses(call_all({.target = "/status"})); }

bool AdminClient::is_ready(const std::vector<Status>& nodes) const {
  return std::ranges::equal(testbed_.nodes, nodes, [&](const config::NodeConfig& config, const Status& node) {
    const auto is_linked = [&](const auto& link) {
      return std::ranges::count(node.neighbours, link.name) != 0;
    };
    const auto is_routed = [&](const auto& other) {
      return other.name == node.name || node.routes.contains(other.name);
    };
    return node.was_reached() && std::ranges::all_of(config.neighbours, is_linked) &&
           std::ranges::all_of(testbed_.nodes, is_routed);
  });
}

/// A node's word is never enough for what the operator then signs.
ee::Deployment AdminClient::successor_of_newest(const std::vector<Status>& nodes) const {
  if (std::ranges::none_of(nodes, &Status::was_reached)) {
    throw Error(fmt::format("no node can be reached; {}: {}", nodes.front().name, nodes.front().error));
  }
  std::optional<PublicKey> key;
  if (access_.credentials) key.emplace(access_.credentials->operator_public_key());
  const auto is_genuine = [&](const ee::Deployment& deployment) {
    return !key || ee::is_signed(deployment, *key);
  };
  ee::Deployment next;
  std::uint64_t superseded = 0;
  for (const Status& node : nodes) {
    if (node.deployment > next && is_genuine(node.deployment)) next = node.deployment;
    if (node.superseded && is_genuine(*node.superseded))
      superseded = std::max(superseded, node.superseded->version);
  }
  if (next.history.empty())
    next.history.emplace_back().heuristics[""] = testbed_.read_heuristic()->fingerprint();
  next.version = std::max(next.version, superseded) + 1;
  return next;
}

std::string AdminClient::sign(const std::string& form) const {
  return access_.credentials ? SigningKey(access_.credentials->signing_key()).sign(form) : std::string();
}

void AdminClient::check_features(std::string_view program, ee::Features needs,
                                 const std::vector<Status>& nodes) const {
  if (needs == 0) return;
  const auto replies = call_all({.target = "/features"}, nodes);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const ee::Features lacking = needs & ~status::features_from_json(replies[i].text);
    if (replies[i].status != 0 && lacking != 0)
      throw Error(ee::describe_lack(program, nodes[i].name, lacking));
  }
}

void AdminClient::offer(const char* route, const ee::CodePtr& code, std::uint64_t version,
                        std::vector<Status>& nodes) const {
  io::CallRequest request{"POST", route, {}, frame_of(ee::CodeReply{code->fingerprint(), code})};
  if (access_.credentials) {
    request.fields.add(ee::kEndorsementField,
                       ee::to_text({version, sign(ee::signed_form(code->fingerprint(), version))}));
  }
  const auto checks = call_all(request, nodes);
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    if (checks[i].status == 0) nodes[i].error = checks[i].text;
    if (checks[i].status != 0 && checks[i].status != 200)
      throw Error(fmt::format("{} (at node '{}')", checks[i].text, nodes[i].name));
  }
}

std::vector<Status> AdminClient::advance(ee::Deployment next, ee::Assignment assignment,
                                         const ee::CodePtr& code, const char* route,
                                         std::vector<Status> nodes) const {
  const auto runs_another = [&](const Status& node) {
    return node.was_reached() && node.deployment.history != next.history;
  };
  // The history starts from the operator's own file, which may have changed since the nodes read theirs.
  if (access_.credentials && next.signature.empty() && std::ranges::any_of(nodes, runs_another))
    offer("/programs", testbed_.read_heuristic(), next.version, nodes);
  if (assignment != next.history.back()) next.history.push_back(std::move(assignment));
  if (next.history.size() > ee::Deployment::kMostHistory) next.history.erase(next.history.begin());
  if (!next.is_valid())
    throw Error(fmt::format("{} sites may have a heuristic of their own, or loaded rules",
                            ee::Deployment::kMostSites - 1));

  offer(route, code, next.version, nodes);
  return deploy(next, nodes);
}

std::vector<Status> AdminClient::load(const ee::CodePtr& code, const std::string& site) const {
  std::vector<Status> nodes = status();
  const ee::Deployment next = successor_of_newest(nodes);
  if (!code->is_native()) {
    const ProgramFacts program = try_program(code, testbed_.limits);
    check_features(program.name, program.needs, nodes);
  } else if (code->has_attachments()) {
    check_features(code->file(), ee::feature_named("attachments"), nodes);
  } else if (code->eviction()) {
    check_features(code->file(), ee::feature_named("load-eviction"), nodes);
  }
  ee::Assignment assignment = next.history.back();
  if (site.empty()) assignment.heuristics.clear();
  assignment.heuristics[site] = code->fingerprint();
  return advance(next, std::move(assignment), code, "/programs", std::move(nodes));
}

std::vector<Status> AdminClient::load_rules(const ee::CodePtr& code, const std::string& site) const {
  std::vector<Status> nodes = status();
  const ee::Deployment next = successor_of_newest(nodes);
  check_features(code->file(), ee::feature_named("rules"), nodes);
  const Choices choices = rules_choices_of(nodes);
  ee::Assignment assignment = without_replaced_rules(next.history.back(), choices);
  for (const config::NodeConfig& node : testbed_.nodes) {
    for (const config::SiteConfig& known : node.sites) {
      if (!site.empty() && known.name != site) continue;
      if (!choices.contains(known.name))
        throw Error(fmt::format("no origin node of the site '{}' answers for it; start '{}', or reload it",
                                known.name, node.name));
      assignment.rules[{known.name, choices.at(known.name)}] = code->fingerprint();
    }
  }
  return advance(next, std::move(assignment), code, "/rules", std::move(nodes));
}

std::vector<AdminClient::Reloaded> AdminClient::reload() const {
  std::vector<Reloaded> all;
  for (const auto& [code, text] : call_all({"POST", "/reload", {}, {}})) {
    Reloaded& node = all.emplace_back(Reloaded{testbed_.nodes[all.size()].name});
    if (code == 200) {
      node.needs_restart = status::left_from_json(text);
    } else if (code == 404) {
      node.error = "it is of an older release, which cannot reload; restart it";
    } else {
      node.error = code == 0 ? "not reached: " + text : text;
    }
  }
  const std::vector<Status> nodes = status();
  if (std::ranges::none_of(nodes, &Status::was_reached)) return all;
  ee::Deployment next = successor_of_newest(nodes);
  ee::Assignment current = without_replaced_rules(next.history.back(), rules_choices_of(nodes));
  if (std::exchange(next.history.back(), current) != current) deploy(next, nodes);
  return all;
}

ee::CodePtr AdminClient::fetch_heuristic(const ee::NodeName& node) const {
  const Outcome outcome = call({&testbed_.node(node)}, {.target = "/heuristic"}).front();
  mesh::Decoded decoded = mesh::decode(outcome.text);
  const auto* reply = decoded.capsule<ee::CodeReply>();
  return outcome.status == 200 && reply != nullptr ? reply->code : nullptr;
}

std::vector<AdminClient::Described> AdminClient::describe() const {
  std::vector<Described> all;
  for (const auto& [code, text] : call_all({.target = "/setup"})) {
    if (code == 200) {
      all.push_back({status::description_from_json(text), {}});
    } else {
      all.push_back({{}, code == 404 ? "it is of an older release, so this needs its testbed file" : text});
    }
  }
  return all;
}

ee::Data AdminClient::explain(const ee::NodeName& node, http::RequestPtr request) const {
  const Outcome outcome = call({&testbed_.node(node)},
                               {"POST", "/explain", {}, frame_of(ee::Request{.http = std::move(request)})})
                              .front();
  if (outcome.status != 200) throw Error(fmt::format("{}: {}", node, outcome.text));
  mesh::Decoded decoded = mesh::decode(outcome.text);
  if (const auto* abort = decoded.capsule<ee::Abort>())
    throw Error(fmt::format("{} {}", ee::status_for(abort->failure), abort->detail));
  if (const auto* data = decoded.capsule<ee::Data>()) return *data;
  throw Error(node + " has given no response to the request");
}

std::vector<Status> AdminClient::rollback() const {
  const std::vector<Status> nodes = status();
  ee::Deployment next = successor_of_newest(nodes);
  if (next.history.size() == 1) throw Error("there is no earlier heuristic to go back to");
  next.history.pop_back();
  return deploy(next, nodes);
}

AdminClient::Purged AdminClient::purge(const ee::Purges& order) const {
  // A node that has not heard of a purge floods it anew, so one gets a start on the others.
  const auto origin =
      std::ranges::find_if(testbed_.nodes, [](const auto& node) { return !node.sites.empty(); });
  const auto first =
      origin == testbed_.nodes.end() ? 0 : static_cast<std::size_t>(origin - testbed_.nodes.begin());
  Purged purged{std::vector<Status>(testbed_.nodes.size())};
  for (ee::Purges& piece : in_pieces(order)) {
    const io::CallRequest request{"POST", "/purges", {}, frame_of(std::move(piece))};
    // A node that has failed to confirm one piece is not asked again, and keeps its error.
    Outcome outcome = purged.nodes[first].was_reached() ? call({&testbed_.nodes[first]}, request).front()
                                                        : Outcome{0, purged.nodes[first].error};
    if (outcome.status == 422) throw Error(outcome.text);
    purged.nodes[first].error = "it has been asked already";
    std::vector<Outcome> replies = call_all(request, purged.nodes);
    replies[first] = std::move(outcome);
    purged.nodes = statuses(replies);
    purged.uncounted.clear();
    for (std::size_t i = 0; i < replies.size(); ++i) {
      if (!purged.nodes[i].was_reached()) continue;
      const auto counted = status::purged_from_json(replies[i].text);
      if (!counted) purged.uncounted.push_back(purged.nodes[i].name);
      for (const auto& [site, copies] : counted.value_or(ee::Copies())) purged.copies[site] += copies;
    }
  }
  return purged;
}

std::vector<Status> AdminClient::deploy(ee::Deployment deployment, const std::vector<Status>& nodes) const {
  deployment.signature = sign(ee::signed_form(deployment));
  const auto is_behind = [&](const Status& node) {
    return node.was_reached() && node.deployment < deployment;
  };
  std::vector<Status> after = statuses(call_all({"PUT", "/deployment", {}, frame_of(deployment)}, nodes));
  // A node that joined later may have to get older code from a neighbour first.
  const auto deadline = std::chrono::steady_clock::now() + 2 * testbed_.limits.code_timeout;
  while (std::ranges::any_of(after, is_behind) && std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    after = statuses(call_all({.target = "/status"}, after));
  }
  for (Status& node : after) {
    if (is_behind(node))
      node = {.name = node.name, .error = "it could not get or load the code; see its log"};
    if (node.was_reached() && node.deployment != deployment)
      node = {.name = node.name, .error = "another load overtook this one"};
  }
  return after;
}

}  // namespace hc::client
