#include "overlay/live/launcher.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>
#include <csignal>

#include "base/error.hpp"
#include "io/descriptor.hpp"
#include "overlay/live/identity.hpp"
#include "overlay/live/live_node.hpp"
#include "overlay/live/log.hpp"

namespace hc::live {
namespace {

/// For a node to write its last lines, once its own time is up.
constexpr Duration kGrace = std::chrono::seconds(2);

bool has_terminal() {
  return io::Descriptor(open("/dev/tty", O_RDONLY | O_CLOEXEC | O_NONBLOCK)).get() >= 0;  // NOLINT(*-vararg)
}

}  // namespace

Launcher::Launcher(const config::Testbed& testbed, const std::string& file, const std::string& log_level,
                   const std::string& log_format)
    : output_(loop_, STDOUT_FILENO),
      errors_(loop_, STDERR_FILENO),
      log_(make_log_sink(errors_, "up", log_format == "json" ? LogFormat::json : LogFormat::text)),
      drain_timeout_(testbed.limits.drain_timeout) {
  for (const config::NodeConfig& node : testbed.nodes) {
    read_identity(testbed, node);
    check_listeners(node);
    if (!node.admin) throw Error(fmt::format("`up` needs an admin address for the replica '{}'", node.name));
    drain_timeout_ = std::max(drain_timeout_, node.drain_delay + testbed.limits.drain_timeout);
    if (node.is_edge()) edges_.insert(node.name);
  }
  std::signal(SIGPIPE, SIG_IGN);  // NOLINT(cert-err33-c): whoever waited for "ready" may have gone
  loop_.on_signals({SIGTERM, SIGINT},
                   [this](int /*signal*/) { told_again_ = std::exchange(told_to_stop_, true); });
  loop_.on_signals({SIGHUP, SIGUSR1}, [this, had_terminal = has_terminal()](int signal) {
    told_to_stop_ |= signal == SIGHUP && had_terminal && !has_terminal();
    for (auto& [name, child] : nodes_) child.signal(signal);
  });
  loop_.on_signals({SIGCHLD}, [this](int /*signal*/) { child_ended_ = true; });
  const std::string program = std::filesystem::read_symlink("/proc/self/exe");
  for (const config::NodeConfig& node : testbed.nodes) {
    nodes_.try_emplace(node.name,
                       std::vector<std::string>{program, "node", "--testbed", file, "--name", node.name,
                                                "--log-level", log_level, "--log-format", log_format});
  }
}

// The edges go first, so that the others are there for all that their clients have asked.
Launcher::~Launcher() {
  const Time deadline = loop_.now() + drain_timeout_;
  drain([this](const ee::NodeName& name) { return edges_.contains(name); }, deadline);
  drain([](const ee::NodeName& /*name*/) { return true; }, std::max(deadline, loop_.now() + kGrace));
  for (auto& [name, child] : nodes_) {
    child.signal(SIGTERM);
    child.signal(SIGINT);
  }
  for (auto& [name, child] : nodes_) child.wait(kGrace);
}

void Launcher::drain(const std::function<bool(const ee::NodeName&)>& is_chosen, Time deadline) {
  for (auto& [name, child] : nodes_) {
    if (is_chosen(name)) child.signal(kDrainSignal);
  }
  const auto is_gone = [&](auto& node) { return !is_chosen(node.first) || node.second.status().has_value(); };
  loop_.run_until([&] { return told_again_ || std::ranges::all_of(nodes_, is_gone); },
                  deadline - loop_.now());
}

bool Launcher::wait_until(const std::function<bool()>& ready) {
  const Time deadline = loop_.now() + std::chrono::minutes(1);
  while (!loop_.run_until([this] { return told_to_stop_; }, std::chrono::milliseconds(25))) {
    for (auto& [name, child] : nodes_) {
      if (const auto status = child.status())
        throw Error(fmt::format("node '{}' could not start (status {})", name, *status));
    }
    if (ready()) return true;
    if (loop_.now() > deadline)
      throw Error("the nodes did not all reach each other within a minute; see their logs");
  }
  return false;
}

void Launcher::supervise() {
  for (;;) {
    loop_.run_until([this] { return told_to_stop_ || child_ended_; }, std::chrono::hours(24));
    if (told_to_stop_) return;
    child_ended_ = false;
    for (auto node = nodes_.begin(); node != nodes_.end();) {
      const auto status = node->second.status();
      if (status) {
        const std::string news = fmt::format("node '{}' has ended with status {}", node->first, *status);
        if (nodes_.size() == 1) throw Error(news + ", and it was the last");
        log_(ee::Level::warning, news + "; the others run on");
      }
      node = status ? nodes_.erase(node) : std::next(node);
    }
  }
}

}  // namespace hc::live
