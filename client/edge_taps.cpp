#include "client/edge_taps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <random>

#include "base/error.hpp"

namespace hc::client {
namespace {

constexpr Duration kRound = std::chrono::milliseconds(250);
constexpr Duration kFirstAndLastPatience = std::chrono::seconds(3);
constexpr Duration kLongestCall = std::chrono::seconds(30);

pages::TapOrder new_order(double share) {
  std::random_device device;
  return {std::uniform_int_distribution<std::uint64_t>()(device),
          share >= 1 ? UINT64_MAX : static_cast<std::uint64_t>(std::ldexp(share, 64))};
}

pages::TapReply read_reply(const io::HttpCall& call) {
  const auto reply = call.reply();
  if (!reply) throw Error(call.is_done() ? call.error() : "no answer in time");
  if (reply->status == 404) throw Error("it is of an older release, which cannot record");
  if (reply->status == 401) throw Error("it was started with another token");
  if (reply->status != 200) throw Error(reply->body.substr(0, reply->body.find('\n')));
  return pages::TapReply::decode(reply->body);
}

}  // namespace

EdgeTaps::EdgeTaps(const config::Testbed& testbed, double share)
    : access_(testbed),
      order_(new_order(share)),
      to_wall_(std::chrono::floor<Duration>(std::chrono::system_clock::now().time_since_epoch()) -
               start_.time_since_epoch()) {
  for (const config::NodeConfig& node : testbed.nodes) {
    const bool stands_alone = testbed.file.empty();
    if (node.admin && (node.is_edge() || stands_alone)) edges_.push_back({node.name, node.admin->address});
  }
  if (edges_.empty()) throw Error("the testbed has no edge: no node has an http or https address");
  exchange(kFirstAndLastPatience, [](const ee::NodeName& /*edge*/, const pages::Tapped& /*request*/) {});
  if (std::ranges::none_of(edges_, [](const Edge& edge) { return edge.heard.has_value(); })) {
    throw Error(fmt::format("no edge can be reached; {}: {}; is the testbed up?", edges_.front().name,
                            edges_.front().trouble));
  }
  start_ = loop_.now();
}

void EdgeTaps::listen(const Visitor& visit) {
  const Time end = loop_.now() + kRound;
  exchange(kRound, visit);
  loop_.run_until([] { return false; }, std::max(end - loop_.now(), Duration(0)));
}

void EdgeTaps::finish(const Visitor& visit) {
  if (std::ranges::any_of(edges_, [](const Edge& edge) { return edge.call != nullptr; }))
    exchange(kFirstAndLastPatience, visit);
  order_.is_last = true;
  exchange(kFirstAndLastPatience, visit);
}

void EdgeTaps::exchange(Duration patience, const Visitor& visit) {
  for (Edge& edge : edges_) {
    if (edge.call) continue;
    const io::CallRequest request =
        access_.authorized({"POST", "/recording", {}, order_.encode()}, edge.name);
    edge.call = std::make_unique<io::HttpCall>(loop_, edge.admin, request, access_.to(edge.name));
    edge.called = loop_.now();
  }
  std::deque<pages::TapReply> replies;
  std::vector<std::pair<const Edge*, pages::Tapped>> heard;
  const auto take_replies = [&] {
    for (Edge& edge : edges_) {
      if (auto reply = take_reply(edge)) {
        replies.emplace_back(std::move(*reply)).for_each([&](const pages::Tapped& tapped) {
          heard.emplace_back(&edge, tapped).second.time += edge.offset + to_wall_;
        });
      }
    }
    return std::ranges::none_of(edges_, [](const Edge& edge) { return edge.call != nullptr; });
  };
  loop_.run_until(take_replies, patience);
  for (Edge& edge : edges_) {
    if (edge.call) edge.trouble = "no answer in time";
    if (loop_.now() > edge.called + kLongestCall) edge.call.reset();
  }
  const auto time_of = [](const auto& entry) { return entry.second.time; };
  if (!std::ranges::is_sorted(heard, {}, time_of)) std::ranges::stable_sort(heard, {}, time_of);
  for (const auto& [edge, tapped] : heard) visit(edge->name, tapped);
}

std::optional<pages::TapReply> EdgeTaps::take_reply(Edge& edge) {
  if (!edge.call || !edge.call->is_done()) return std::nullopt;
  const auto call = std::move(edge.call);
  try {
    pages::TapReply reply = read_reply(*call);
    if (reply.is_start && (edge.heard || !edge.trouble.empty())) {
      edge.unheard += loop_.now() - edge.heard.value_or(start_);
      if (edge.trouble.empty()) edge.trouble = "it has restarted, or was not asked for ten minutes";
    }
    edge.offset = std::min(reply.is_start ? Duration::max() : edge.offset, loop_.now() - reply.now);
    edge.heard = loop_.now();
    edge.lost += reply.lost;
    return reply;
  } catch (const Error& error) {
    edge.trouble = error.what();
    return std::nullopt;
  }
}

std::uint64_t EdgeTaps::lost() const {
  std::uint64_t total = 0;
  for (const Edge& edge : edges_) total += edge.lost;
  return total;
}

std::vector<std::string> EdgeTaps::lacks() const {
  std::vector<std::string> sentences;
  for (const Edge& edge : edges_) {
    const Duration lately = edge.heard && *edge.heard < edge.called ? loop_.now() - *edge.heard : Duration(0);
    if (!edge.heard) {
      sentences.push_back(fmt::format("{} is out of reach, so the recording lacks its requests: {}",
                                      edge.name, edge.trouble));
    } else if (edge.unheard + lately > Duration(0)) {
      sentences.push_back(
          fmt::format("{} was out of reach, so the recording lacks {:.1f} s of its requests: {}", edge.name,
                      to_seconds(edge.unheard + lately), edge.trouble));
    }
    if (edge.lost > 0) {
      sentences.push_back(fmt::format(
          "{} lost {} lines, since the recorder was too slow; --sample takes fewer", edge.name, edge.lost));
    }
  }
  return sentences;
}

}  // namespace hc::client
