#include "tests/support/replicas.hpp"

#include <algorithm>
#include <catch2/catch.hpp>

#include "base/error.hpp"
#include "client/discovery.hpp"

namespace hc::test {

Replicas::Replicas(std::string server, Arguments more) : server_(std::move(server)), more_(std::move(more)) {}

Replicas::Replica& Replicas::start(std::size_t number, const Arguments& own) {
  Replica& replica = replicas_[number];
  Arguments arguments{kHopcache, "node"};
  arguments.insert(arguments.end(), more_.begin(), more_.end());
  arguments.insert(arguments.end(), own.begin(), own.end());
  const std::map<std::string, std::string> usual{{"--name", "r" + std::to_string(number)},
                                                 {"--listen", replica.http.text()},
                                                 {"--origin", server_},
                                                 {"--cluster", replica.link.text()},
                                                 {"--peers", replicas_[0].link.text()},
                                                 {"--cluster-secret", secret},
                                                 {"--admin", replica.admin.text()},
                                                 {"--probes", replica.probes.text()}};
  for (const auto& [flag, value] : usual) {
    if (std::ranges::count(arguments, flag) == 0) arguments.insert(arguments.end(), {flag, value});
  }
  replica.process = std::make_unique<Process>(arguments);
  const bool has_started = says(*replica.process, "serving");
  INFO(replica.process->errors());
  REQUIRE(has_started);
  return replica;
}

void Replicas::form(std::size_t count) {
  for (std::size_t number = 0; number < count; ++number) start(number);
  REQUIRE(become(count));
}

int Replicas::stop(std::size_t number, int signal) {
  replicas_[number].process->child().signal(signal);
  return replicas_[number].process->finish().status;
}

Ran Replicas::command(Arguments arguments, std::size_t through) {
  arguments.insert(arguments.end(), {"--admin", replicas_[through].admin.text(), "--cluster-secret", secret});
  return run_hopcache(std::move(arguments));
}

std::vector<status::Status> Replicas::status(std::size_t through) {
  const config::NodeConfig seed{.admin = config::ListenAddress{replicas_[through].admin},
                                .cluster = config::ClusterConfig{.secrets = {secret}}};
  try {
    return client::AdminClient(client::discover({.nodes = {seed}})).status();
  } catch (const Error&) {
    return {};
  }
}

bool Replicas::become(std::size_t count, std::size_t through) {
  return eventually([&] {
    std::vector<status::Status> all = status(through);
    std::erase_if(all, [](const status::Status& one) { return !one.was_reached(); });
    return all.size() == count && std::ranges::all_of(all, [&](const status::Status& one) {
             return one.neighbours.size() == count - 1 && one.cluster->stage == "owning";
           });
  });
}

std::uint64_t Replicas::total(const std::string& counter, std::size_t through) {
  std::uint64_t sum = 0;
  for (status::Status& one : status(through)) sum += one.counters[counter];
  return sum;
}

}  // namespace hc::test
