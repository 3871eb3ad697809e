#include "io/resolver.hpp"

#include <algorithm>

namespace hc::io {
namespace {

constexpr std::size_t kMostNames = 4096;
/// How long a request waits for a new answer before it makes do with the old one (RFC 8767).
constexpr Duration kPatience = std::chrono::milliseconds(500);

void move_to_front(std::vector<asio::ip::address>& addresses, const asio::ip::address& address) {
  if (const auto found = std::ranges::find(addresses, address); found != addresses.end())
    std::rotate(addresses.begin(), found, found + 1);
}

}  // namespace

Resolver& Resolver::of(Loop& loop) {
  auto& resolver = loop.impl().resolver;
  if (!resolver) resolver = std::make_shared<Resolver>(loop);
  return *resolver;
}

void Resolver::resolve(const std::string& name, const std::shared_ptr<Waiter>& waiter) {
  if (entries_.size() >= kMostNames && !entries_.contains(name))
    std::erase_if(entries_, [](const auto& entry) { return !entry.second.query; });
  Entry& entry = entries_[name];
  const Time now = loop_.now();
  if (!entry.query && now >= entry.expires) look_up(name, entry);
  if (!entry.query || (!entry.answer.addresses.empty() && now >= entry.patience_ends))
    return (*waiter)(entry.answer);
  if (entry.waiters.size() == entry.waiters.capacity())
    std::erase_if(entry.waiters, [](const auto& other) { return other.expired(); });
  entry.waiters.push_back(waiter);
}

void Resolver::look_up(const std::string& name, Entry& entry) {
  entry.query.emplace(loop_, name, [this, &entry](DnsAnswer answer) { on_answer(entry, std::move(answer)); });
  // Nobody waits for a name server that failed the last time.
  if (entry.answer.addresses.empty() || !entry.answer.problem.empty()) return;
  entry.patience_ends = loop_.now() + kPatience;
  entry.patience.emplace(loop_, [&entry] { wake(entry); }).ring_by(entry.patience_ends);
}

void Resolver::on_answer(Entry& entry, DnsAnswer answer) {
  entry.query.reset();
  entry.patience.reset();
  entry.patience_ends = {};
  entry.expires = loop_.now() + answer.lifetime;
  answer.fill_from(entry.answer);
  report_if_failed(answer);
  if (!entry.answer.addresses.empty()) move_to_front(answer.addresses, entry.answer.addresses.front());
  entry.answer = std::move(answer);
  wake(entry);
}

void Resolver::report_if_failed(const DnsAnswer& answer) const {
  if (on_failure && !answer.problem.empty())
    on_failure(answer.problem + (answer.addresses.empty() ? "" : "; its last addresses stay in use"));
}

void Resolver::wake(Entry& entry) {
  for (const auto& weak : std::exchange(entry.waiters, {})) {
    if (const auto waiter = weak.lock()) (*waiter)(entry.answer);
  }
}

void Resolver::prefer(const std::string& name, const asio::ip::address& address) {
  if (const auto entry = entries_.find(name); entry != entries_.end())
    move_to_front(entry->second.answer.addresses, address);
}

void Loop::on_dns_failure(std::function<void(std::string_view)> action) {
  Resolver::of(*this).on_failure = std::move(action);
}

}  // namespace hc::io
