// The proxy extension: HTTP to capsules at an edge, capsules to HTTP at an origin node.
#include "extensions/api/proxy.hpp"

#include <deque>
#include <thread>

#include "ee/extension.hpp"
#include "extensions/proxy/servers.hpp"
#include "extensions/proxy/worker.hpp"
#include "io/proxy_header.hpp"

namespace hc::proxy {
namespace {

class HttpProxy final : public Proxy {
 public:
  explicit HttpProxy(ProxySetup setup) : setup_(std::move(setup)), edge_(setup_) {
    if (!setup_.sites.empty()) servers_.emplace(setup_, loops_);
    if (setup_.listen) listen(*setup_.listen, false);
    if (setup_.listen_securely) listen(*setup_.listen_securely, true);
    if (!listeners_.empty() && !setup_.access_log.empty()) log_ = open_access_log(setup_);
    for (unsigned i = 0; i < setup_.threads && !listeners_.empty(); ++i)
      workers_.emplace_back(setup_, edge_, loops_.empty() ? setup_.loop : loops_[i], log_.get(),
                            open_connections_);
    for (io::Loop& loop : loops_) threads_.emplace_back([&loop] { loop.run(); });
  }

  HttpProxy(const HttpProxy&) = delete;
  HttpProxy& operator=(const HttpProxy&) = delete;
  ~HttpProxy() override {
    for (io::Loop& loop : loops_) loop.stop();
  }

  void reopen_log() override {
    if (log_) log_->reopen();
  }

  void reconfigure(const ProxySettings& settings) override {
    static_cast<ProxySettings&>(setup_) = settings;
    if (servers_) servers_->reconfigure();
    if (!servers_ && !setup_.sites.empty()) servers_.emplace(setup_, loops_);
    for (Worker& worker : workers_) worker.loop().post([&worker, settings] { worker.reconfigure(settings); });
  }

  std::vector<ee::ServerHealth> server_health() const override {
    return servers_ ? servers_->health() : std::vector<ee::ServerHealth>();
  }

  void wind_down() override {
    for (Worker& worker : workers_) worker.loop().post([&worker] { worker.wind_down(); });
  }

  void drain() override {
    for (io::Listener& listener : listeners_) listener.accept_waiting();
    listeners_.clear();
    for (Worker& worker : workers_) worker.loop().post([&worker] { worker.drain(); });
  }

  bool has_clients() const override { return open_connections_ != 0; }

 private:
  void listen(const Address& address, bool is_secure) {
    io::Listener& listener = listeners_.emplace_back(
        setup_.loop, address,
        [this, is_secure](io::Accepted accepted) {
          if (is_secure) accepted.tls = setup_.tls;
          is_within(accepted.peer, setup_.trusted_proxies) ? greet_proxy(std::move(accepted))
                                                           : hand_over(std::move(accepted));
        },
        [this](std::string_view reason) { setup_.counters.report(ee::Counter::accept_failures, reason); });
    listener.accept_only_while(
        [this] { return open_connections_ + unread_connections_ < setup_.limits.connections; });
  }

  void greet_proxy(io::Accepted given) {
    ++unread_connections_;
    io::take_proxy_header(
        setup_.loop, std::move(given), setup_.loop.now() + setup_.limits.idle_timeout,
        setup_.requires_proxy_header, [this](io::Accepted accepted, std::string_view problem) {
          --unread_connections_;
          if (!problem.empty())
            setup_.counters.report(ee::Counter::client_errors, accepted.peer + " " + std::string(problem));
          if (accepted.socket.get() >= 0) hand_over(std::move(accepted));
        });
  }

  void hand_over(io::Accepted accepted) {
    ++open_connections_;
    Worker& worker = workers_[turn_++ % workers_.size()];
    if (loops_.empty()) return worker.adopt(std::move(accepted));
    worker.loop().post([&worker, shared = std::make_shared<io::Accepted>(std::move(accepted))] {
      worker.adopt(std::move(*shared));
    });
  }

  ProxySetup setup_;
  Edge edge_;
  std::atomic<std::uint64_t> open_connections_ = 0;
  /// Of trusted proxies, which may yet begin with a PROXY header.
  std::uint64_t unread_connections_ = 0;
  std::size_t turn_ = 0;
  std::unique_ptr<io::LogFile> log_;
  /// A single worker shares the node's thread, so that nothing is handed over.
  std::deque<io::Loop> loops_{setup_.threads == 1 ? 0 : setup_.threads};
  std::optional<Servers> servers_;
  std::deque<Worker> workers_;
  std::vector<std::jthread> threads_;
  std::deque<io::Listener> listeners_;
};

std::unique_ptr<Proxy> make_proxy(const ProxySetup& setup) { return std::make_unique<HttpProxy>(setup); }

}  // namespace
}  // namespace hc::proxy

const hc::ee::Extension hopcache_own_extension{.make_proxy = hc::proxy::make_proxy};
