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
#include "overlay/live/cluster_links.hpp"
#include "overlay/live/configuration.hpp"
#include "overlay/live/file_watch.hpp"
#include "overlay/live/log.hpp"
#include "overlay/live/node_folder.hpp"
#include "overlay/live/probes.hpp"
#include "overlay/live/relay.hpp"
#include "overlay/live/saved_state.hpp"
#include "overlay/live/stopping.hpp"
#include "overlay/live/testbed_links.hpp"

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
  LiveNode(const ReadTestbed& read, Configuration first, const Identity& identity, io::Loop& loop,
           ee::Counters& counters)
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
    if (config.overlay) start_links(identity, config.overlay->resolve());
    start_admin(identity);
    if (config.cluster) files_.emplace(loop, [this] { try_to_reload(); }).watch(running_.files());
    stopping_.emplace(loop, node_, Stopping::Parts{proxy_, links_.get(), folder_.get(), running_});
  }

  mesh::Node& node() { return node_; }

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
    if (status.cluster) status.cluster->unlinked = links_->unlinked();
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

  status::Description description() {
    status::Description told = running_.description();
    if (!node_.context().is_replica) return told;
    for (const auto& [name, face] : node_.context().faces.neighbours()) told.members.push_back(name);
    for (const auto& absent : links_->unlinked()) {
      if (!absent.member.empty()) told.members.push_back(absent.member);
    }
    return told;
  }

  std::string why_unready() {
    if (is_stopping()) return "draining";
    if (node_.stage() == mesh::Node::Stage::joining) return "looking for the other replicas";
    const pages::Store* store = node_.cache().store();
    const auto disk = store != nullptr ? store->disk() : std::nullopt;
    return disk && disk->is_restoring ? "reading the disk's index" : "";
  }

  bool is_stopping() const { return stopping_ && stopping_->has_begun(); }

  void start_links(const Identity& identity, const Address& listen) {
    if (node_.context().is_replica) {
      links_ = std::make_unique<ClusterLinks>(loop_, node_, identity, listen);
    } else {
      links_ = std::make_unique<TestbedLinks>(loop_, node_, identity, listen);
    }
    links_->set_peers(running_.peers);
  }

  // A replica takes calls through the others, even if it has no admin address.
  void start_admin(const Identity& identity) {
    const config::NodeConfig& config = running_.config();
    const StatusSource own_status = [this] { return status(); };
    if (config.probes) {
      probes_.emplace(loop_, config.probes->resolve(),
                      [=, this](const io::HttpHead& head, const std::string& /*body*/) {
                        return answer_probe(head, own_status, [this] { return why_unready(); });
                      });
    }
    if (!config.admin && !config.cluster) return;
    AdminRoutes& routes = routes_.emplace(
        node_,
        AdminRoutes::Controls{own_status, [this] { return description(); }, [this] { return reload(); }});
    if (config.cluster) relay_.emplace(node_, routes);
    const auto handle = [this, &routes](const io::HttpHead& head, const std::string& body) {
      return relay_ ? relay_->handle(head, body) : routes.handle(head, body);
    };
    if (config.admin)
      admin_.emplace(loop_, counters_, identity, config.admin->resolve(), handle,
                     [this] { return is_stopping(); });
  }

  void try_to_reload() {
    try {
      reload();
    } catch (const Error&) {  // NOLINT(bugprone-empty-catch): it has been logged
    }
  }

  void follow_signals() {
    loop_.on_signals({SIGHUP}, [this](int /*signal*/) { try_to_reload(); });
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
    return {read_().first, running_.node.name};
  }

  /// Returns the settings that need a restart. If it throws Error, nothing has changed.
  std::vector<std::string> reload() {
    const bool has_certificate = running_.config().https.has_value();
    try {
      if (is_stopping()) throw Error("the node is draining");
      Configuration next = read_again();
      std::vector<std::string> left = next.follow(running_);
      const Identity identity =
          next.config().cluster ? read_identity(next.testbed, next.config()) : Identity();
      if (!proxy_ && !next.node.sites.empty()) start_proxy(next);
      running_ = std::move(next);
      // A site's servers are there before it is announced.
      if (proxy_) proxy_->reconfigure(running_.proxy);
      node_.reconfigure(running_.node);
      if (identity.links) links_->set_tls(identity.links);
      if (identity.admin && admin_) admin_->set_tls(identity.admin);
      if (links_) links_->set_peers(running_.peers);
      if (files_) files_->watch(running_.files());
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

  const ReadTestbed& read_;
  Configuration running_;
  io::Loop& loop_;
  ee::Counters& counters_;
  ee::Random random_{std::random_device()()};
  std::unique_ptr<io::RealFolder> folder_;
  mesh::Node node_;
  std::unique_ptr<proxy::Proxy> proxy_;
  std::unique_ptr<Links> links_;
  std::optional<AdminRoutes> routes_;
  std::optional<Relay> relay_;
  std::optional<Admin> admin_;
  std::optional<io::HttpServer> probes_;
  std::optional<FileWatch> files_;
  std::optional<Stopping> stopping_;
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

void run_node(const ReadTestbed& read, ee::Level log_level, LogFormat log_format) try {
  const auto [testbed, name] = read();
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
  const auto predecessor = Predecessor::take_over(loop);
  try {
    node.emplace(read, std::move(first), identity, loop, counters);
  } catch (const Error&) {
    if (!predecessor) check_listeners(config);  // if an address was the trouble, this says where it was given
    throw;
  }
  if (predecessor) predecessor->finish(node->node());
  node->greet();
  loop.run();
  counters.log(ee::Level::info, "stopped");
} catch (const std::runtime_error& error) {
  const std::string message = with_descriptor_limit(error.what());
  if (message == error.what()) throw;
  throw Error(message);
}

}  // namespace hc::live
