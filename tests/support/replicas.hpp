// A cluster of real processes, each started with the same command line but for its addresses and name.
#pragma once

#include "tests/support/processes.hpp"

namespace hc::test {

class Replicas {
 public:
  struct Replica {
    Address http = free_address();
    Address link = free_address();
    Address admin = free_address();
    Address probes = free_address();
    std::unique_ptr<Process> process;
  };

  /// `more` are further arguments for all. Unless they have --peers, each replica is given the first's
  /// address.
  explicit Replicas(std::string server, Arguments more = {});

  /// Replica 0 is called r0. `own` are further arguments, and take the place of those with the same flag.
  Replica& start(std::size_t number, const Arguments& own = {});
  /// Starts the first `count`, and waits until they are all linked.
  void form(std::size_t count);
  /// Returns its exit status.
  int stop(std::size_t number, int signal);
  Replica& operator[](std::size_t number) { return replicas_[number]; }

  /// Runs a command through one replica.
  Ran command(Arguments arguments, std::size_t through = 0);
  /// Of all the members that the replica knows. Empty if it does not answer.
  std::vector<status::Status> status(std::size_t through = 0);
  /// Waits until the members are this many, ready, and each linked to all.
  bool become(std::size_t count, std::size_t through = 0);
  std::uint64_t total(const std::string& counter, std::size_t through = 0);

  Scratch scratch;
  const std::string secret = scratch.write("secret", "0123456789abcdef0123456789abcdef\n");

 private:
  std::string server_;
  Arguments more_;
  std::map<std::size_t, Replica> replicas_;
};

}  // namespace hc::test
