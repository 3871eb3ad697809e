#include "examples/demo/traffic.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/error.hpp"
#include "examples/demo/network_a.hpp"

namespace hc::demo {
namespace {

constexpr double kZipf = 0.9;
constexpr Duration kPause = std::chrono::milliseconds(1);
constexpr Duration kSettledPause = std::chrono::milliseconds(4);
constexpr std::size_t kMostPending = 16;

std::string body_of(const std::string& target) {
  std::string body;
  while (body.size() < 4000) body += "This is " + target + ".\n";
  return body.substr(0, 4000);
}

Figures judge(const io::HttpCall& call, const std::string& target) {
  const auto reply = call.reply();
  if (!reply || reply->status != 200 || reply->body != body_of(target)) return {.requests = 1, .failed = 1};
  const int level = level_of(reply->fields.find("Cache-Status").value_or(""));
  return {.requests = 1, .from_origin = level == 3 ? 1U : 0U, .hops = static_cast<std::uint64_t>(level)};
}

}  // namespace

io::Reply serve_page(const io::HttpHead& head, const std::string& /*body*/) {
  return {200, {{"Content-Type", "text/plain"}, {"Cache-Control", "max-age=600"}}, body_of(head.target)};
}

Figures& Figures::operator+=(const Figures& more) {
  requests += more.requests;
  from_origin += more.from_origin;
  hops += more.hops;
  failed += more.failed;
  return *this;
}

Traffic::Traffic(io::Loop& loop, std::vector<Address> edges)
    : loop_(loop),
      edges_(std::move(edges)),
      popularity_(kPages, 0.5, kPages + 0.5, [](double rank) { return std::pow(rank, -kZipf); }),
      next_request_(loop.now()) {}

std::string Traffic::trace(std::uint64_t page_size) const {
  std::string text = "time,client,object,size,ttl\n";
  double time = 0;
  for (const auto& [edge, page] : asked_) {
    text += fmt::format("{:.3f},edge{},{},{},600\n", std::exchange(time, time + to_seconds(kPause)), edge + 1,
                        page, page_size);
  }
  return text;
}

Figures Traffic::run(std::uint64_t requests) {
  Figures figures;
  const Duration pause = is_settled_ ? kSettledPause : kPause;
  Time last_answer = loop_.now();
  while (figures.requests < requests) {
    if (loop_.now() >= next_request_ && pending_.size() < kMostPending) {
      const std::size_t edge = random_() % edges_.size();
      const unsigned page = popularity_(random_);
      if (!is_settled_) asked_.emplace_back(edge, page);
      pending_.emplace_back(loop_, edges_[edge], fmt::format("/page/{}", page));
      next_request_ = std::max(next_request_, loop_.now() - 10 * pause) + pause;
    }
    loop_.run_until([] { return false; }, pause / 4);
    pending_.remove_if([&](const Pending& pending) {
      if (!pending.call.is_done()) return false;
      figures += judge(pending.call, pending.target);
      last_answer = loop_.now();
      return true;
    });
    if (loop_.now() - last_answer > std::chrono::seconds(30))
      throw Error("the overlay has stopped answering");
  }
  return figures;
}

}  // namespace hc::demo
