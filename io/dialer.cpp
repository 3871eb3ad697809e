#include "io/dialer.hpp"

#include <arpa/inet.h>

#include <algorithm>

#include "base/file.hpp"
#include "io/resolver.hpp"

namespace hc::io {
namespace {

constexpr Duration kAttemptDelay = std::chrono::milliseconds(250);

/// Also takes the short forms of IPv4 that the C library does, such as 127.1.
std::optional<asio::ip::address> numeric_address(const std::string& host) {
  ErrorCode error;
  auto address = asio::ip::make_address(host, error);
  if (!error) return address;
  in_addr short_form{};
  if (inet_aton(host.c_str(), &short_form) == 0) return std::nullopt;
  return asio::ip::address_v4(ntohl(short_form.s_addr));
}

/// So that a broken family costs one delay, and not one for each of its addresses.
void alternate_families(std::vector<asio::ip::address>& addresses) {
  for (auto place = addresses.begin() + 1; place < addresses.end(); ++place) {
    const bool follows_v4 = std::prev(place)->is_v4();
    const auto other =
        std::find_if(place, addresses.end(), [&](const auto& one) { return one.is_v4() != follows_v4; });
    if (other != addresses.end()) std::rotate(place, other, other + 1);
  }
}

}  // namespace

struct Dialer::Impl : std::enable_shared_from_this<Impl> {
  using Attempt = asio::basic_stream_socket<Tcp, Executor>;

  Impl(Loop& given_loop, Address given_to, Done action)
      : loop(given_loop), to(std::move(given_to)), done(std::move(action)) {}

  void start(const std::vector<std::string>& spare_hosts) {
    if (const auto address = numeric_address(to.host)) {
      for (const std::string& host : spare_hosts) spares.push_back(numeric_address(host).value_or(*address));
      DnsAnswer given{{*address}};
      given.addresses.insert(given.addresses.end(), spares.begin(), spares.end());
      return on_answer(given);
    }
    waiter = std::make_shared<Resolver::Waiter>([this](const DnsAnswer& answer) { on_answer(answer); });
    Resolver::of(loop).resolve(to.host, waiter);
  }

  void on_answer(const DnsAnswer& answer) {
    addresses = answer.addresses;
    problem = answer.problem;
    if (!addresses.empty()) alternate_families(addresses);
    try_next();
  }

  void try_next() {
    while (tried < addresses.size()) {
      if (attempt({addresses[tried++], to.port})) return wait_for_next_turn();
    }
    if (!attempts.empty()) return;
    loop.post([weak = weak_from_this()] {
      if (const auto self = weak.lock()) self->done(Descriptor(), self->problem);
    });
  }

  void wait_for_next_turn() {
    if (tried == addresses.size()) return;
    loop.call_at(loop.now() + kAttemptDelay, [weak = weak_from_this(), turn = tried] {
      if (const auto self = weak.lock(); self && self->tried == turn) self->try_next();
    });
  }

  /// Returns whether it is under way.
  bool attempt(const Tcp::endpoint& endpoint) {
    // Asio's own socket would stay open across exec.
    Descriptor socket(::socket(endpoint.protocol().family(), SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0));
    Attempt made(loop.impl().context.get_executor());
    ErrorCode error(socket.get() < 0 ? errno : 0, boost::system::system_category());
    if (!error) std::ignore = made.assign(endpoint.protocol(), socket.get(), error);
    if (error) {
      problem = error.message();
      return false;
    }
    socket.release();
    const auto place = attempts.insert(attempts.end(), std::move(made));
    place->async_connect(endpoint, [weak = weak_from_this(), place, endpoint](ErrorCode result) {
      if (const auto self = weak.lock()) self->on_result(place, endpoint, result);
    });
    return true;
  }

  void on_result(std::list<Attempt>::iterator place, const Tcp::endpoint& endpoint, ErrorCode error) {
    if (!done) return;
    if (error) {
      problem = error.message();
      attempts.erase(place);
      return try_next();
    }
    reached = endpoint.address();
    if (waiter && addresses.size() > 1) Resolver::of(loop).prefer(to.host, endpoint.address());
    std::exchange(done, nullptr)(Descriptor(place->release(error)), {});
  }

  Loop& loop;
  Address to;
  Done done;
  std::shared_ptr<Resolver::Waiter> waiter;
  std::vector<asio::ip::address> addresses;
  std::vector<asio::ip::address> spares;
  asio::ip::address reached;
  std::size_t tried = 0;
  std::list<Attempt> attempts;
  std::string problem;
};

Dialer::Dialer(Loop& loop, const Address& to, Done done, const std::vector<std::string>& spares)
    : impl_(std::make_shared<Impl>(loop, to, std::move(done))) {
  impl_->start(spares);
}

bool Dialer::is_resolving() const { return impl_->addresses.empty(); }

std::optional<std::size_t> Dialer::spare_reached() const {
  const auto found = std::ranges::find(impl_->spares, impl_->reached);
  if (found == impl_->spares.end()) return std::nullopt;
  return found - impl_->spares.begin();
}

}  // namespace hc::io
