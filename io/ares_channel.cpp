#include "io/ares_channel.hpp"

#include <ares.h>
#include <arpa/nameser.h>

#include <algorithm>
#include <bit>
#include <boost/asio/posix/basic_stream_descriptor.hpp>
#include <cstring>
#include <span>

#include "base/file.hpp"
#include "io/descriptor.hpp"

namespace hc::io {
namespace {

/// The second try waits twice as long, so one silent name server is given up within the default
/// connect_timeout.
constexpr int kFirstTryMs = 1500;
constexpr int kTries = 2;
constexpr std::size_t kMostAddresses = 256;
constexpr Duration kQueryTick = std::chrono::milliseconds(100);

/// c-ares blames the name server when it cannot even open a socket, and reports SERVFAIL and REFUSED as a
/// refused connection.
std::string problem_for(int status) {
  const Descriptor trial(::socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (trial.get() < 0) return last_system_error();
  return status == ARES_ECONNREFUSED ? "the name servers cannot be reached, or answer with an error"
                                     : ares_strerror(status);
}

AresChannel::Reply reply_without_addresses(int status) {
  using Kind = AresChannel::Reply::Kind;
  if (status == ARES_SUCCESS || status == ARES_ENODATA) return {Kind::no_address};
  if (status == ARES_ENOTFOUND || status == ARES_EBADNAME) return {Kind::no_such_name};
  return {.kind = status == ARES_ETIMEOUT ? Kind::silence : Kind::failure, .problem = problem_for(status)};
}

asio::ip::address address_in(const ares_addrttl& record) {
  return asio::ip::address_v4(ntohl(record.ipaddr.s_addr));
}

asio::ip::address address_in(const ares_addr6ttl& record) {
  return asio::ip::address_v6(std::bit_cast<asio::ip::address_v6::bytes_type>(record.ip6addr));
}

/// The parsers of c-ares cut each record's time to live to that of the aliases which lead to it.
template <class Record>
AresChannel::Reply parse_reply(int (*parse)(const unsigned char*, int, hostent**, Record*, int*),
                               const unsigned char* message, int size) {
  std::vector<Record> records(kMostAddresses);
  int count = kMostAddresses;
  const int status = parse(message, size, nullptr, records.data(), &count);
  if (status != ARES_SUCCESS || count == 0) return reply_without_addresses(status);
  AresChannel::Reply reply{.kind = AresChannel::Reply::Kind::addresses, .lifetime = Duration::max()};
  for (const Record& record : std::span(records).first(static_cast<std::size_t>(count))) {
    reply.addresses.push_back(address_in(record));
    reply.lifetime = std::min<Duration>(reply.lifetime, std::chrono::seconds(record.ttl));
  }
  return reply;
}

}  // namespace

struct AresChannel::Impl : std::enable_shared_from_this<Impl> {
  using Watcher = asio::posix::basic_stream_descriptor<Executor>;
  struct Question {
    Impl& owner;
    bool is_for_v6;
    std::function<void(Reply)> done;
  };

  explicit Impl(Loop& given_loop)
      : loop(given_loop), tick(loop, [this] {
          process(ARES_SOCKET_BAD, ARES_SOCKET_BAD);
          tick.ring_within(kQueryTick);
        }) {
    std::string only_hosts_file = "f";  // this is for ares_getaddrinfo; ares_query always asks DNS
    ares_options options{};
    options.timeout = kFirstTryMs;
    options.tries = kTries;
    options.lookups = only_hosts_file.data();
    options.sock_state_cb = [](void* self, ares_socket_t socket, int reads, int writes) {
      static_cast<Impl*>(self)->watch(socket, reads != 0, writes != 0);
    };
    options.sock_state_cb_data = this;
    const int status = ares_init_options(
        &channel, &options, ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES | ARES_OPT_LOOKUPS | ARES_OPT_SOCK_STATE_CB);
    if (status != ARES_SUCCESS) problem = problem_for(status);
  }
  Impl(const Impl&) = delete;
  Impl& operator=(const Impl&) = delete;
  ~Impl() {
    for (auto& [socket, watcher] : watchers) watcher.release();
    watchers.clear();
    if (channel != nullptr) ares_destroy(channel);
  }

  static void on_reply(void* asked, int status, int /*timeouts*/, unsigned char* message, int size) {
    if (status == ARES_EDESTRUCTION) return;
    Question& question = *static_cast<Question*>(asked);
    const auto parse = [&] {
      return question.is_for_v6 ? parse_reply(ares_parse_aaaa_reply, message, size)
                                : parse_reply(ares_parse_a_reply, message, size);
    };
    // c-ares must not be destroyed from within its own call.
    question.owner.loop.post([weak = question.owner.weak_from_this(), done = std::move(question.done),
                              reply = status == ARES_SUCCESS ? parse() : reply_without_addresses(status)] {
      if (!weak.expired()) done(reply);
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
  ares_channel channel = nullptr;
  std::string problem;
  std::list<Question> questions;
  std::map<ares_socket_t, Watcher> watchers;
  Alarm tick;
};

AresChannel::AresChannel(Loop& loop) : impl_(std::make_shared<Impl>(loop)) {}

const std::string& AresChannel::problem() const { return impl_->problem; }

AresChannel::Search AresChannel::search() const {
  ares_options options{};
  int given = 0;
  Search search;
  if (ares_save_options(impl_->channel, &options, &given) == ARES_SUCCESS) {
    const std::span domains(options.domains, static_cast<std::size_t>(options.ndomains));
    search = {{domains.begin(), domains.end()}, options.ndots};
  }
  ares_destroy_options(&options);
  return search;
}

std::vector<asio::ip::address> AresChannel::find_in_hosts_file(const std::string& name) const {
  using Addresses = std::vector<asio::ip::address>;
  const auto collect = [](void* list, int /*status*/, int /*timeouts*/, ares_addrinfo* found) {
    const std::unique_ptr<ares_addrinfo, void (*)(ares_addrinfo*)> owner(found, ares_freeaddrinfo);
    Addresses& addresses = *static_cast<Addresses*>(list);
    for (const auto* node = owner ? owner->nodes : nullptr; node != nullptr; node = node->ai_next) {
      Tcp::endpoint endpoint;
      std::memcpy(endpoint.data(), node->ai_addr,
                  std::min<std::size_t>(node->ai_addrlen, endpoint.capacity()));
      if (addresses.size() < kMostAddresses) addresses.push_back(endpoint.address());
    }
  };
  Addresses addresses;
  const ares_addrinfo_hints hints{.ai_family = AF_UNSPEC, .ai_socktype = SOCK_STREAM};
  // With only the file to look in, c-ares answers before it returns.
  ares_getaddrinfo(impl_->channel, name.c_str(), nullptr, &hints, collect, &addresses);
  return addresses;
}

void AresChannel::ask(const std::string& name, bool for_v6, std::function<void(Reply)> done) {
  impl_->questions.push_back({*impl_, for_v6, std::move(done)});
  ares_query(impl_->channel, name.c_str(), ns_c_in, for_v6 ? ns_t_aaaa : ns_t_a, Impl::on_reply,
             &impl_->questions.back());
  impl_->tick.ring_within(kQueryTick);
}

}  // namespace hc::io
