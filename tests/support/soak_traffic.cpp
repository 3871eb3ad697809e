#include "tests/support/soak_traffic.hpp"

#include <fmt/core.h>

#include <cmath>
#include <random>

#include "base/bytes.hpp"

namespace hc::test {
namespace {

/// Page 0, which the probes ask for, is among these.
bool is_private(std::size_t page) { return page % 10 == 0; }
bool is_chunked(std::size_t page) { return page % 7 == 3; }

constexpr std::size_t kRangeStart = 40;

}  // namespace

SoakSite::SoakSite(std::uint64_t seed)
    : noise_(2 * kMiB, '\0'),
      server_([this](Peer& peer, Message& request, int /*number*/) { serve(peer, request); }) {
  std::mt19937_64 random(seed);
  for (char& byte : noise_) byte = static_cast<char>(random());
  pages_.resize(kPages);
  for (std::size_t page = 0; page < kPages; ++page) {
    const double share = page == 0 ? 0 : static_cast<double>(random() % 1001) / 1000;
    const auto size = static_cast<std::size_t>(100 * std::pow(static_cast<double>(kMiB) / 100, share));
    for (const std::size_t version : {0U, 1U}) {
      const std::string_view body = std::string_view(noise_).substr(random() % kMiB, size);
      pages_[page].at(version) = {fmt::format("\"{}-{}\"", page, version), body, sha256(body)};
    }
  }
}

void SoakSite::serve(Peer& peer, const Message& request) {
  const std::size_t page = std::stoul(request.head.substr(request.head.find('/') + 1));
  const Version& version = pages_.at(page).at(fetches_.at(page)++ / 3 % 2);
  const std::string lines =
      fmt::format("ETag: {}\r\nCache-Control: {}\r\n", version.tag,
                  is_private(page) ? "no-store" : fmt::format("max-age={}", 1 + page % 8));
  if (request.field("If-None-Match") == version.tag) {
    peer.send("HTTP/1.1 304 Not Modified\r\n" + lines + "\r\n");
  } else if (is_chunked(page)) {
    peer.send("HTTP/1.1 200 OK\r\n" + lines + "Transfer-Encoding: chunked\r\n\r\n");
    for (std::size_t at = 0; at < version.body.size(); at += 50'000) {
      const std::string_view piece = version.body.substr(at, 50'000);
      peer.send(fmt::format("{:x}\r\n{}\r\n", piece.size(), piece));
      // So that faults also meet bodies that are under way.
      std::this_thread::sleep_for(5ms);
    }
    peer.send("0\r\n\r\n");
  } else {
    peer.send(response(lines, std::string(version.body)));
  }
}

bool SoakSite::is_right(std::size_t page, const Message& answer) const {
  for (const Version& version : pages_.at(page)) {
    if (answer.field("ETag") != version.tag) continue;
    if (answer.status() == 200 && answer.whole) return sha256(answer.body) == version.hash;
    const std::string_view due = version.body.substr(answer.status() == 206 ? kRangeStart : 0);
    return answer.whole ? due == answer.body : due.starts_with(answer.body);
  }
  return false;
}

void SoakClients::start(const SoakEdge& edge, std::uint64_t seed, std::chrono::milliseconds pause) {
  for (unsigned client = 0; client < kPerEdge; ++client) {
    threads_.emplace_back(
        [this, &edge, pause, seed = seed * 1000 + threads_.size()](const std::stop_token& stop) {
          std::mt19937_64 random(seed);
          std::optional<Peer> peer;
          unsigned edge_mark = 0;
          while (!stop.stop_requested()) {
            if (!peer) edge_mark = edge.killed.mark();
            // Low numbers are the popular ones.
            const std::size_t page = random() % (1 + random() % SoakSite::kPages);
            const std::uint64_t roll = random() % 40;
            const Manner manner = roll == 0 ? Manner::abandon : roll < 4 ? Manner::range : Manner::whole;
            const bool keep_alive = random() % 5 != 0;
            if (!ask(edge, peer, edge_mark, page, manner) || !keep_alive) peer.reset();
            std::this_thread::sleep_for(pause);
          }
        });
  }
}

void SoakClients::probe(const SoakEdge& edge) {
  std::optional<Peer> peer;
  ask(edge, peer, edge.killed.mark(), 0, Manner::whole);
}

bool SoakClients::ask(const SoakEdge& edge, std::optional<Peer>& peer, unsigned edge_mark, std::size_t page,
                      Manner manner) {
  const unsigned fault_mark = faults_.mark();
  const auto began = std::chrono::steady_clock::now();
  Message answer;
  bool hung = false;
  try {
    if (!peer) peer.emplace(edge.address);
    peer->send(request(fmt::format("/{}", page),
                       manner == Manner::range ? fmt::format("Range: bytes={}-\r\n", kRangeStart) : ""));
    answer = peer->read_head();
    if (!answer.head.empty() && manner != Manner::abandon) peer->read_body(answer);
  } catch (const std::runtime_error&) {
    hung = peer.has_value();
  }
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
  const bool is_page = answer.status() == 200 || (answer.status() == 206 && manner == Manner::range);
  const bool is_wrong = is_page && !site_.is_right(page, answer);

  const std::lock_guard lock(mutex_);
  const auto went_wrong = [&](std::uint64_t& count, const char* what) {
    if (++count <= 5) {
      counts_.examples += fmt::format("{}: /{} at {} after {:.2f} s\n{}{}\n", what, page, edge.address.text(),
                                      took.count(), answer.head, is_page ? "" : answer.body);
    }
  };
  ++counts_.requests;
  counts_.bytes += is_page ? answer.body.size() : 0;
  counts_.slowest_seconds = std::max(counts_.slowest_seconds, took.count());
  if (is_wrong) {
    went_wrong(counts_.wrong, "wrong bytes");
  } else if (hung) {
    went_wrong(counts_.hung, "hung");
  } else if (is_page && answer.whole) {
    ++counts_.served;
    counts_.hits += answer.was_hit() ? 1 : 0;
    return true;
  } else if (is_page && manner == Manner::abandon) {
    ++counts_.abandoned;
  } else if (!answer.whole && edge.killed.happened_since(edge_mark)) {
    ++counts_.at_killed_edge;
  } else if (!is_page) {
    went_wrong(counts_.errors, "error");
  } else if (faults_.happened_since(fault_mark)) {
    ++counts_.broken_by_fault;
  } else {
    went_wrong(counts_.broken_in_calm, "broken with no fault");
  }
  return false;
}

SoakCounts SoakClients::counts() const {
  const std::lock_guard lock(mutex_);
  return counts_;
}

}  // namespace hc::test
