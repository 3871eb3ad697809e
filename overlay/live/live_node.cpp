#include "overlay/live/live_node.hpp"

#include <fmt/format.h>
#include <malloc.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

#include "base/descriptors.hpp"
#include "base/error.hpp"
#include "ee/library.hpp"
#include "overlay/config/edge_aliases.hpp"
#include "overlay/live/admin.hpp"
#include "overlay/live/configuration.hpp"
#include "overlay/live/drain.hpp"
#include "overlay/live/links.hpp"
#include "overlay/live/log.hpp"
#include "overlay/live/node_folder.hpp"
#include "overlay/live/saved_state.hpp"

namespace hc::live {
namespace {

/// Body blocks come and go all the time, and the allocator would give their memory back and fault it in
/// again.
void keep_freed_memory() {
  // NOLINTBEGIN(concurrency-mt-unsafe): there are no other threads yet
  mallopt(M_MMAP_THRESHOLD, 1 << 20);
  mallopt(M_TRIM_THRESHOLD, 16 << 20);
  // NOLINTEND(concurrency-mt-unsafe)
}

/// A node with its sockets.
class LiveNode {
 public:
  LiveNode(const std::function<config::Testbed()>& read, Configuration first, const Identity& identity,
           io::Loop& loop, ee::Counters& counters)
      : read_(read),
        running_(std::move(first)),
        loop_(loop),
        counters_(counters),
        folder_(open_node_folder(loop, running_, counters)),
        node_(running_.node, loop, random_, counters) {
    const config::NodeConfig& config = running_.config();
    if (identity.operator_key) node_.heuristics().require_signatures(*identity.operator_key);
    keep_state(node_, running_.testbed, config);
    restore_a_little();
    follow_signals();
    if (config.is_edge() || !config.sites.empty()) start_proxy(running_);
    if (config.overlay) links_.emplace(loop, node_, identity, config.overlay->resolve(), running_.peers);
    if (config.admin)
      admin_.emplace(loop, node_, identity, config.admin->resolve(),
                     Admin::Controls{[this] { return status(); }, [this] { return reload(); },
                                     [this] { return drain_.has_value(); }});
  }

  LiveNode(const LiveNode&) = delete;
  LiveNode& operator=(const LiveNode&) = delete;
  ~LiveNode() {
    if (folder_) folder_->stop_reading();
  }

  void greet() {
    const config::NodeConfig& config = running_.config();
    const std::string serving = config.is_edge()
                                    ? fmt::format("serving {}", fmt::join(config.urls(), " and "))
                                    : std::string("started");
    counters_.log(ee::Level::info, fmt::format("{} with {}", serving, node_.heuristics().for_site({})->name));
    remark();
  }

 private:
  /// So that a small cache has all its pages for the first request.
  void restore_a_little() {
    const Time deadline = loop_.now() + std::chrono::milliseconds(300);
    while (node_.cache().work() && loop_.now() < deadline) {
    }
  }

  std::vector<status::CertificateStatus> certificates() const {
    std::vector<status::CertificateStatus> all;
    if (!running_.proxy.tls) return all;
    const auto now = std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
    for (const io::Tls::Shown& shown : running_.proxy.tls->shown())
      all.push_back({shown.file, shown.name, (shown.expires - now).count()});
    return all;
  }

  status::Status status() {
    status::Status status = status::status_of(node_);
    status.pid = getpid();
    status.certificates = certificates();
    if (proxy_) status.servers = proxy_->server_health();
    return status;
  }

  void remark() {
    for (const status::CertificateStatus& certificate : certificates()) {
      if (certificate.seconds_left < 0) counters_.log(ee::Level::warning, certificate.file + " has expired");
    }
    const ByteCount cache = running_.config().cache;
    if (cache > 0 && cache < kKiB)
      counters_.log(
          ee::Level::warning,
          fmt::format("a cache of {0} bytes has room for no page; give a unit, as in {0}MiB", cache));
    for (const std::string& note : running_.notes) counters_.report(ee::Counter::program_notes, note);
  }

  void follow_signals() {
    loop_.on_signals({SIGTERM, SIGINT, kDrainSignal}, [this](int signal) {
      if (signal != kDrainSignal && std::exchange(told_to_stop_, true)) return loop_.stop();
      if (!drain_) drain_.emplace(loop_, node_, proxy_.get(), links_ ? &*links_ : nullptr);
    });
    loop_.on_signals({SIGHUP}, [this](int /*signal*/) {
      try {
        reload();
      } catch (const Error&) {  // NOLINT(bugprone-empty-catch): it has been logged
      }
    });
    loop_.on_signals({SIGUSR1}, [this](int /*signal*/) {
      if (proxy_) proxy_->reopen_log();
    });
  }

  void start_proxy(const Configuration& from) {
    const config::NodeConfig& config = from.config();
    proxy::ProxySetup setup{from.proxy, loop_, node_, counters_, config.name};
    if (config.http) setup.listen = config.http->resolve();
    if (config.https) setup.listen_securely = config.https->resolve();
    setup.threads = config.threads;
    setup.listener_is_default_site = config.overlay.has_value();
    setup.listener_aliases = config::edge_aliases(from.testbed, config);
    setup.access_log = config.access_log;
    proxy_ = ee::Library::open_installed("proxy")->extension().make_proxy(setup);
  }

  Configuration read_again() const {
    const DescriptorReserve reserve(DescriptorReserve::For::admin);
    return {read_(), running_.node.name};
  }

  /// Returns the settings that need a restart. If it throws Error, nothing has changed.
  std::vector<std::string> reload() {
    const bool has_certificate = running_.config().https.has_value();
    try {
      if (drain_) throw Error("the node is draining");
      Configuration next = read_again();
      std::vector<std::string> left = next.follow(running_);
      if (!proxy_ && !next.node.sites.empty()) start_proxy(next);
      running_ = std::move(next);
      // A site's servers are there before it is announced.
      if (proxy_) proxy_->reconfigure(running_.proxy);
      node_.reconfigure(running_.node);
      if (links_) links_->set_peers(running_.peers);
      counters_.count(ee::Counter::reloads);
      counters_.log(ee::Level::info,
                    has_certificate ? "reloaded; the certificate and key have been read again" : "reloaded");
      if (!left.empty())
        counters_.log(ee::Level::warning, fmt::format("only a restart applies: {}", fmt::join(left, ", ")));
      remark();
      return left;
    } catch (const Error& error) {
      counters_.report(ee::Counter::reloads_refused,
                       fmt::format("{}; {}nothing has changed", error.what(),
                                   has_certificate ? "the old certificate and key stay in use, and " : ""));
      throw;
    }
  }

  const std::function<config::Testbed()>& read_;
  Configuration running_;
  io::Loop& loop_;
  ee::Counters& counters_;
  ee::Random random_{std::random_device()()};
  std::unique_ptr<io::RealFolder> folder_;
  mesh::Node node_;
  std::unique_ptr<proxy::Proxy> proxy_;
  std::optional<Links> links_;
  std::optional<Drain> drain_;
  std::optional<Admin> admin_;
  bool told_to_stop_ = false;
};

}  // namespace

void check_listeners(const config::NodeConfig& node) {
  io::Loop loop;
  for (const config::ListenAddress& listener : node.listeners()) {
    const Address address = listener.resolve();
    try {
      const io::Listener trial(loop, address, {});
    } catch (const Error& error) {
      throw Error(fmt::format("{}: {}", listener.source, error.what()));
    }
  }
}

void run_node(const std::function<config::Testbed()>& read, std::string_view name, ee::Level log_level,
              LogFormat log_format) try {
  const config::Testbed testbed = read();
  const config::NodeConfig& config = testbed.node(name);
  claim_descriptors();
  // These two are opened only when they are first needed, which may be after an upgrade.
  for (const char* extension : {"cache", "proxy"}) ee::Library::pin_installed(extension);
  keep_freed_memory();
  std::signal(SIGXFSZ, SIG_IGN);  // NOLINT(cert-err33-c): a file that may not grow is an error like any other
  std::signal(SIGPIPE, SIG_IGN);  // NOLINT(cert-err33-c): a log that nobody reads must not end the node

  const Identity identity = read_identity(testbed, config);
  io::Loop loop;
  io::LogFile errors(loop, STDERR_FILENO);
  ee::Counters counters(loop, make_log_sink(errors, config.name, log_format), log_level);
  errors.on_trouble([&counters](std::size_t lines, std::string_view /*failure*/) {
    counters.count(ee::Counter::log_lines_dropped, lines);
  });
  loop.on_dns_failure([&counters](std::string_view why) { counters.report(ee::Counter::dns_failures, why); });
  std::optional<LiveNode> node;
  Configuration first(testbed, name);
  try {
    node.emplace(read, std::move(first), identity, loop, counters);
  } catch (const Error&) {
    check_listeners(config);  // if an address was the trouble, this says where it was given
    throw;
  }
  node->greet();
  loop.run();
  counters.log(ee::Level::info, "stopped");
} catch (const std::runtime_error& error) {
  const std::string message = with_descriptor_limit(error.what());
  if (message == error.what()) throw;
  throw Error(message);
}

}  // namespace hc::live
