#include "io/name_watch.hpp"

#include <algorithm>
#include <filesystem>

#include "io/resolver.hpp"

namespace hc::io {
namespace {

constexpr Duration kLongestPauseAfterFailure = std::chrono::seconds(8);

std::filesystem::file_time_type hosts_file_time() {
  std::error_code ignored;
  return std::filesystem::last_write_time("/etc/hosts", ignored);
}

}  // namespace

struct NameWatch::Impl {
  Impl(Loop& given_loop, std::string given_name, std::function<void()> action, Duration most)
      : loop(given_loop),
        longest(most),
        name(std::move(given_name)),
        on_change(std::move(action)),
        expiry(loop, [this] { look_up(); }) {}

  void look_up() {
    // Each of many names would otherwise have the whole file read again every second.
    const auto hosts_before = std::exchange(hosts_changed, hosts_file_time());
    if (known.is_from_hosts_file && hosts_changed == hosts_before) return expiry.ring_within(known.lifetime);
    query.emplace(loop, name, [this](DnsAnswer answer) { on_answer(std::move(answer)); });
  }

  void on_answer(DnsAnswer answer) {
    query.reset();
    const bool has_failed_again = !answer.problem.empty() && !known.problem.empty();
    if (has_failed_again) answer.lifetime = std::min(2 * known.lifetime, kLongestPauseAfterFailure);
    expiry.ring_within(std::min(answer.lifetime, longest));
    answer.fill_from(known);
    Resolver::of(loop).report_if_failed(answer);
    std::ranges::sort(answer.addresses);
    const bool has_changed = answer.addresses != known.addresses;
    known = std::move(answer);
    if (has_changed) on_change();
  }

  Loop& loop;
  Duration longest;
  std::string name;
  std::function<void()> on_change;
  DnsAnswer known;
  std::filesystem::file_time_type hosts_changed;
  std::optional<DnsQuery> query;
  Alarm expiry;
};

NameWatch::NameWatch(Loop& loop, std::string name, std::function<void()> on_change, Duration longest)
    : impl_(std::make_unique<Impl>(loop, std::move(name), std::move(on_change), longest)) {
  impl_->look_up();
}

NameWatch::~NameWatch() = default;

std::vector<std::string> NameWatch::addresses() const {
  std::vector<std::string> texts;
  texts.reserve(impl_->known.addresses.size());
  for (const asio::ip::address& address : impl_->known.addresses) texts.push_back(address.to_string());
  return texts;
}

}  // namespace hc::io
