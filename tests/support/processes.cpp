#include "tests/support/processes.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <catch2/catch.hpp>
#include <sstream>

#include "base/file.hpp"
#include "client/admin_client.hpp"
#include "overlay/credentials/token.hpp"

namespace hc::test {
namespace {

io::Descriptor create(const std::filesystem::path& path) {
  return io::Descriptor(open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600));
}

bool contains(const std::string& text, std::string_view part) { return text.find(part) != std::string::npos; }

}  // namespace

Process::Process(const Arguments& arguments)
    : child_(std::make_unique<io::Child>(arguments, create(scratch_.path() / "out").get(),
                                         create(scratch_.path() / "err").get())) {}

std::string Process::output() const { return read_file(scratch_.path() / "out", 256 * kMiB); }
std::string Process::errors() const { return read_file(scratch_.path() / "err", 256 * kMiB); }
Ran Process::finish() { return {child_->wait(10min).value_or(-1), output(), errors()}; }

bool says(const Process& process, const std::string& words) {
  return eventually([&] { return contains(process.errors(), words); });
}

Layout either_layout(std::map<std::string, std::string> limits) {
  return {.links = GENERATE(from_range(kAloneAndOnAPath)), .limits = std::move(limits)};
}

Ran run(const Arguments& arguments) { return Process(arguments).finish(); }

Ran run_hopcache(Arguments arguments) {
  arguments.insert(arguments.begin(), kHopcache);
  return run(arguments);
}

Cluster::Cluster(const std::string& server_url, Layout layout) : layout_(std::move(layout)) {
  credentials::read_or_create_token();
  // A busy machine must not pass for a dead link.
  layout_.limits.try_emplace("link_timeout", "60s");
  // What a test has left hanging must not hold up its end.
  layout_.limits.try_emplace("drain_timeout", "100ms");
  Arguments& arguments = arguments_;
  if (layout_.links.empty()) {
    http_["edge"] = free_address();
    admin_["hopcache"] = free_address();
    arguments.insert(arguments.end(), {"node", "--listen", edge().text(), "--origin", server_url, "--admin",
                                       admin("hopcache").text(), "--cache", layout_.edge_cache, "--heuristic",
                                       layout_.heuristic, "--threads", std::to_string(layout_.threads),
                                       "--access-log", scratch_.path() / "access.log"});
    for (const auto& [name, value] : layout_.limits)
      arguments.insert(arguments.end(), {"--limit", name + "=" + value});
    arguments.insert(arguments.end(), layout_.lone_arguments.begin(), layout_.lone_arguments.end());
  } else {
    write_testbed(server_url);
    arguments.insert(arguments.end(), {"up", file_});
  }
  if (!layout_.environment.empty()) {
    arguments.insert(arguments.begin(), layout_.environment.begin(), layout_.environment.end());
    arguments.insert(arguments.begin(), "env");
  }
  if (layout_.with_keys) REQUIRE(run_hopcache({"keys", file_}).status == 0);
  if (!layout_.by_hand) restart();
}

void Cluster::restart() {
  stop();
  process_ = std::make_unique<Process>(arguments_);
  const auto is_up = [&] {
    return file_.empty() ? contains(process_->errors(), "serving") : process_->output().starts_with("ready");
  };
  eventually([&] { return is_up() || process_->child().status(); });
  if (!is_up()) throw std::runtime_error("hopcache did not start: " + process_->errors());
}

Cluster::~Cluster() { stop(); }

void Cluster::stop() {
  if (!process_) return;
  const int status = process_->child().stop();
  const std::string errors = process_->errors();
  const bool crashed = contains(errors, "Sanitizer") || contains(errors, "runtime error") ||
                       contains(errors, "status 139") || contains(errors, "status 134");
  INFO(errors);
  CHECK((status == 0 && !crashed));
}

void Cluster::write_testbed(const std::string& server_url) {
  std::string text = fmt::format("heuristic = '{}'\n[limits]\n", layout_.heuristic);
  for (const auto& [name, value] : layout_.limits) text += fmt::format("{} = '{}'\n", name, value);
  std::istringstream links(layout_.links);
  for (std::string link; links >> link;) {
    const std::string a = link.substr(0, link.find('-'));
    const std::string b = link.substr(link.find('-') + 1);
    text += fmt::format("[[links]]\nbetween = ['{}', '{}']\n{}\n", a, b, layout_.link_lines);
    for (const std::string& name : {a, b}) {
      if (admin_.contains(name)) continue;
      text += fmt::format("[nodes.{}]\noverlay = '{}'\nadmin = '{}'\n", name,
                          (overlay_[name] = free_address()).text(), (admin_[name] = free_address()).text());
      if (name == "origin") {
        text += fmt::format("cache = '0'\nsites = {{ {} }}\n",
                            layout_.sites.empty() ? "'*' = '" + server_url + "'" : layout_.sites);
        if (layout_.threads > 1) text += fmt::format("threads = {}\n", layout_.threads);
      } else if (name.starts_with("edge")) {
        text += fmt::format("cache = '{}'\nhttp = '{}'\nthreads = {}\naccess_log = 'access.log'\n",
                            layout_.edge_cache, (http_[name] = free_address()).text(), layout_.threads);
        text += layout_.edge_lines;
      } else {
        text += fmt::format("cache = '{}'\n", layout_.cache);
      }
    }
  }
  file_ = scratch_.write("testbed.toml", text);
}

std::string Cluster::access_log() const { return read_file(scratch_.path() / "access.log", 256 * kMiB); }

std::unique_ptr<Process> Cluster::start(const std::string& name, const std::string& program) const {
  auto node = std::make_unique<Process>(Arguments{program, "node", "--testbed", file_, "--name", name});
  eventually([&] { return node->child().status() || status(name).was_reached(); });
  if (node->child().status()) throw std::runtime_error(name + " did not start: " + node->errors());
  return node;
}

Ran Cluster::command(Arguments arguments, const std::string& program) const {
  arguments.insert(arguments.begin(), program);
  arguments.insert(arguments.end(), {file_.empty() ? "--admin" : "--testbed",
                                     file_.empty() ? admin("hopcache").text() : file_});
  return run(arguments);
}

client::AdminClient Cluster::admin_client() const {
  if (!file_.empty()) return client::AdminClient(config::read_testbed(file_));
  return client::AdminClient({.nodes = {{.name = "hopcache", .admin = {{admin("hopcache"), {}}}}}});
}

std::vector<status::Status> Cluster::status() const { return admin_client().status(); }

status::Status Cluster::status(const std::string& name) const {
  for (status::Status& node : admin_client().status()) {
    if (node.name == name || file_.empty()) return node;
  }
  throw std::logic_error("no node " + name);
}

std::uint64_t Cluster::total(const std::string& counter) const {
  std::uint64_t sum = 0;
  for (const status::Status& node : status()) sum += node.was_reached() ? node.counters.at(counter) : 0;
  return sum;
}

bool Cluster::is_ready() const { return client::AdminClient(config::read_testbed(file_)).is_ready(status()); }

}  // namespace hc::test
