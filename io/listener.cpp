#include "io/listener.hpp"

#include <fmt/core.h>
#include <ifaddrs.h>

#include <cstring>

#include "base/descriptors.hpp"
#include "base/error.hpp"
#include "base/file.hpp"
#include "io/asio.hpp"

namespace hc::io {
namespace {

/// An IPv4 client of an IPv6 listener goes by its IPv4 address.
std::string text_of(const asio::ip::address& address) {
  if (!address.is_v6() || !address.to_v6().is_v4_mapped()) return address.to_string();
  return asio::ip::make_address_v4(asio::ip::v4_mapped, address.to_v6()).to_string();
}

/// -1 if the loop has been offered none for this address.
int take_inherited(Loop& loop, const Tcp::endpoint& wanted) {
  for (Descriptor& socket : loop.impl().inherited) {
    Tcp::endpoint bound;
    auto size = static_cast<socklen_t>(bound.capacity());
    if (getsockname(socket.get(), bound.data(), &size) == 0 && bound == wanted) return socket.release();
  }
  return -1;
}

}  // namespace

std::vector<int> listening_sockets(Loop& loop) {
  std::vector<int> sockets;
  for (auto* acceptor : loop.impl().acceptors) sockets.push_back(acceptor->native_handle());
  return sockets;
}

void stop_listening(Loop& loop) {
  ErrorCode ignored;
  for (auto* acceptor : std::exchange(loop.impl().acceptors, {})) std::ignore = acceptor->close(ignored);
}

void offer_listening_sockets(Loop& loop, std::vector<Descriptor> sockets) {
  loop.impl().inherited = std::move(sockets);
}

std::vector<std::string> hosts_of(const Address& listener) {
  std::vector<std::string> hosts{listener.host};
  ifaddrs* all = nullptr;
  if (!listener.is_wildcard() || getifaddrs(&all) != 0) return hosts;
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(all, freeifaddrs);
  for (const ifaddrs* one = all; one != nullptr; one = one->ifa_next) {
    const int family = one->ifa_addr != nullptr ? one->ifa_addr->sa_family : AF_UNSPEC;
    if (family != AF_INET && family != AF_INET6) continue;
    Tcp::endpoint endpoint;
    std::memcpy(endpoint.data(), one->ifa_addr,
                family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6));
    hosts.push_back(endpoint.address().to_string());
  }
  return hosts;
}

struct Listener::Impl : std::enable_shared_from_this<Impl> {
  Impl(Loop& given_loop, OnAccept accept, OnTrouble trouble)
      : loop(given_loop),
        acceptor(loop.impl().context.get_executor()),
        on_accept(std::move(accept)),
        on_trouble(std::move(trouble)) {}

  void wait() {
    acceptor.async_wait(Tcp::acceptor::wait_read, [self = shared_from_this()](ErrorCode) { self->accept(); });
  }

  // Asio's own accept would tie each socket to this loop, and leave it open across exec.
  void accept(int most_at_once = 64) {
    for (int accepted = 0; acceptor.is_open(); ++accepted) {
      if (accepted == most_at_once) return resume_after({});
      if (has_room && !has_room()) return resume_after(kPause);
      Tcp::endpoint peer;
      Descriptor socket(take(peer));
      if (socket.get() >= 0) {
        if (socket.get() > highest_descriptor) keep_descriptors_back();
        highest_descriptor = std::max(highest_descriptor, socket.get());
        on_accept({std::move(socket), text_of(peer.address())});
      } else if (errno == EAGAIN) {
        return wait();
      } else if (errno != EINTR && errno != ECONNABORTED) {
        if (on_trouble) on_trouble(with_descriptor_limit(last_system_error()));
        return resume_after(kPause);
      }
    }
  }

  int take(Tcp::endpoint& peer) {
    const auto call = [&] {
      auto size = static_cast<socklen_t>(peer.capacity());
      return ::accept4(acceptor.native_handle(), peer.data(), &size, SOCK_CLOEXEC | SOCK_NONBLOCK);
    };
    if (draws_on_reserve) return DescriptorReserve::draw(DescriptorReserve::For::admin, call);
    if (!would_draw_on_reserve(acceptor.native_handle())) return call();
    errno = EMFILE;
    return -1;
  }

  void resume_after(Duration pause) {
    loop.call_at(loop.now() + pause, [self = shared_from_this()] { self->accept(); });
  }

  static constexpr Duration kPause = std::chrono::milliseconds(50);
  Loop& loop;
  asio::basic_socket_acceptor<Tcp, Executor> acceptor;
  OnAccept on_accept;
  OnTrouble on_trouble;
  std::function<bool()> has_room;
  bool draws_on_reserve = false;
  /// The limits are looked at only when the number of connections reaches a new height.
  int highest_descriptor = 0;
};

Listener::Listener(Loop& loop, const Address& address, OnAccept on_accept, OnTrouble on_trouble)
    : impl_(std::make_shared<Impl>(loop, std::move(on_accept), std::move(on_trouble))), address_(address) {
  try {
    const Tcp::endpoint endpoint(asio::ip::make_address(address.host), address.port);
    auto& acceptor = impl_->acceptor;
    const int inherited = take_inherited(loop, endpoint);
    const int socket = inherited >= 0 ? inherited
                                      : ::socket(endpoint.protocol().family(),
                                                 SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (socket < 0) throw boost::system::system_error(errno, boost::system::system_category());
    acceptor.assign(endpoint.protocol(), socket);
    acceptor.set_option(Tcp::acceptor::reuse_address(true));
    if (inherited < 0) acceptor.bind(endpoint);
    acceptor.listen(Tcp::acceptor::max_listen_connections);
    address_.port = acceptor.local_endpoint().port();
  } catch (const boost::system::system_error& error) {
    throw Error(fmt::format("cannot listen on {}: {}", address.text(), error.code().message()));
  }
  loop.impl().acceptors.push_back(&impl_->acceptor);
  impl_->wait();
}

Listener::~Listener() {
  std::erase(impl_->loop.impl().acceptors, &impl_->acceptor);
  ErrorCode ignored;
  std::ignore = impl_->acceptor.close(ignored);
}

void Listener::draw_on_reserve() { impl_->draws_on_reserve = true; }

void Listener::accept_waiting() { impl_->accept(Tcp::acceptor::max_listen_connections); }

void Listener::accept_only_while(std::function<bool()> has_room) { impl_->has_room = std::move(has_room); }

}  // namespace hc::io
