#include "overlay/live/launcher.hpp"

#include <fmt/core.h>

#include <csignal>

#include "base/error.hpp"
#include "overlay/live/live_node.hpp"
#include "overlay/live/log.hpp"
#include "overlay/mesh/token.hpp"

namespace hopcache::live {

Launcher::Launcher(const mesh::Testbed& testbed, const std::string& file, const std::string& log_level,
                   const std::string& log_format)
    : log_(make_log_sink("up", log_format == "json" ? LogFormat::json : LogFormat::text)) {
  for (const mesh::NodeConfig& node : testbed.nodes) check_listeners(node);
  mesh::read_or_create_token();
  std::signal(SIGPIPE, SIG_IGN);  // NOLINT(cert-err33-c): whoever waited for "ready" may have gone
  loop_.on_signals({SIGTERM, SIGINT, SIGHUP}, [this](int /*signal*/) { told_to_stop_ = true; });
  loop_.on_signals({SIGCHLD}, [this](int /*signal*/) { child_ended_ = true; });
  const std::string program = std::filesystem::read_symlink("/proc/self/exe");
  for (const mesh::NodeConfig& node : testbed.nodes) {
    nodes_.try_emplace(node.name,
                       std::vector<std::string>{program, "node", "--testbed", file, "--name", node.name,
                                                "--log-level", log_level, "--log-format", log_format});
  }
}

Launcher::~Launcher() {
  for (auto& [name, child] : nodes_) child.signal(SIGTERM);
  for (auto& [name, child] : nodes_) child.wait(std::chrono::seconds(2));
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
      if (status)
        log_(ee::Level::warning,
             fmt::format("node '{}' has ended with status {}; the others run on", node->first, *status));
      node = status ? nodes_.erase(node) : std::next(node);
    }
  }
}

}  // namespace hopcache::live
