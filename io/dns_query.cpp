#include "io/dns_query.hpp"

#include <ares.h>

#include <algorithm>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <cstring>

#include "base/file.hpp"
#include "io/descriptor.hpp"

namespace hopcache::io {
namespace {

/// The second try waits twice as long, so one silent name server is given up within the default
/// connect_timeout.
constexpr int kFirstTryMs = 1500;
constexpr int kTries = 2;
constexpr std::size_t kMostAddresses = 16;
constexpr Duration kQueryTick = std::chrono::milliseconds(100);

DnsAnswer answer_from(const ares_addrinfo& found) {
  DnsAnswer answer;
  int seconds = std::numeric_limits<int>::max();
  for (const auto* alias = found.cnames; alias != nullptr; alias = alias->next)
    seconds = std::min(seconds, alias->ttl);
  for (const auto* node = found.nodes; node != nullptr; node = node->ai_next) {
    Tcp::endpoint endpoint;
    std::memcpy(endpoint.data(), node->ai_addr, std::min<std::size_t>(node->ai_addrlen, endpoint.capacity()));
    if (answer.addresses.size() < kMostAddresses &&
        std::ranges::count(answer.addresses, endpoint.address()) == 0)
      answer.addresses.push_back(endpoint.address());
    seconds = std::min(seconds, node->ai_ttl);
  }
  answer.lifetime = std::chrono::seconds(seconds);
  if (answer.addresses.empty()) answer.problem = "it has no address";
  return answer;
}

/// c-ares blames the name server when it cannot even open a socket.
std::string problem_for(int status) {
  const Descriptor trial(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  return trial.get() < 0 ? last_system_error() : ares_strerror(status);
}

}  // namespace

struct DnsQuery::Impl : std::enable_shared_from_this<Impl> {
  using Watcher = asio::posix::basic_stream_descriptor<Executor>;

  Impl(Loop& given_loop, std::function<void(DnsAnswer)> action)
      : loop(given_loop), done(std::move(action)), tick(loop, [this] {
          process(ARES_SOCKET_BAD, ARES_SOCKET_BAD);
          tick.ring_within(kQueryTick);
        }) {}
  Impl(const Impl&) = delete;
  Impl& operator=(const Impl&) = delete;
  ~Impl() {
    for (auto& [socket, watcher] : watchers) watcher.release();
    watchers.clear();
    if (channel != nullptr) ares_destroy(channel);
  }

  void start(const std::string& name) {
    ares_options options{};
    options.timeout = kFirstTryMs;
    options.tries = kTries;
    options.sock_state_cb = [](void* self, ares_socket_t socket, int reads, int writes) {
      static_cast<Impl*>(self)->watch(socket, reads != 0, writes != 0);
    };
    options.sock_state_cb_data = this;
    const int status =
        ares_init_options(&channel, &options, ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_SOCK_STATE_CB);
    if (status != ARES_SUCCESS) return finish({.problem = problem_for(status)});
    const ares_addrinfo_hints hints{.ai_family = AF_UNSPEC, .ai_socktype = SOCK_STREAM};
    // RFC 6761, section 6.3.
    ares_getaddrinfo(channel, name.ends_with(".localhost") ? "localhost" : name.c_str(), nullptr, &hints,
                     on_result, this);
    tick.ring_within(kQueryTick);
  }

  static void on_result(void* self, int status, int /*timeouts*/, ares_addrinfo* found) {
    const std::unique_ptr<ares_addrinfo, void (*)(ares_addrinfo*)> owner(found, ares_freeaddrinfo);
    if (status == ARES_EDESTRUCTION) return;
    static_cast<Impl*>(self)->finish(status == ARES_SUCCESS ? answer_from(*found)
                                                            : DnsAnswer{.problem = problem_for(status)});
  }

  /// c-ares must not be destroyed from within its own call.
  void finish(DnsAnswer answer) {
    loop.post([weak = weak_from_this(), answer = std::move(answer)] {
      if (const auto self = weak.lock()) self->done(answer);
    });
  }

  /// The sockets stay c-ares's to close.
  void watch(ares_socket_t socket, bool reads, bool writes) {
    if (auto old = watchers.extract(socket)) old.mapped().release();
    if (!reads && !writes) return;
    ErrorCode ignored;  // the query then times out
    std::ignore = watchers.try_emplace(socket, loop.impl().context.get_executor())
                      .first->second.assign(socket, ignored);
    if (reads) await(socket, Watcher::wait_read);
    if (writes) await(socket, Watcher::wait_write);
  }

  void await(ares_socket_t socket, Watcher::wait_type event) {
    watchers.at(socket).async_wait(event, [weak = weak_from_this(), socket, event](ErrorCode error) {
      const auto self = weak.lock();
      if (error || !self || !self->watchers.contains(socket)) return;
      self->await(socket, event);
      event == Watcher::wait_read ? self->process(socket, ARES_SOCKET_BAD)
                                  : self->process(ARES_SOCKET_BAD, socket);
    });
  }

  void process(ares_socket_t readable, ares_socket_t writable) const {
    ares_process_fd(channel, readable, writable);
  }

  Loop& loop;
  std::function<void(DnsAnswer)> done;
  ares_channel channel = nullptr;
  std::map<ares_socket_t, Watcher> watchers;
  Alarm tick;
};

DnsQuery::DnsQuery(Loop& loop, const std::string& name, std::function<void(DnsAnswer)> done)
    : impl_(std::make_shared<Impl>(loop, std::move(done))) {
  impl_->start(name);
}

}  // namespace hopcache::io
