// The real hopcache program, run as its users run it.
#pragma once

#include <cstdlib>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "client/admin_client.hpp"
#include "io/child.hpp"
#include "overlay/status/status.hpp"
#include "tests/support/build.hpp"
#include "tests/support/clients.hpp"
#include "tests/support/scratch.hpp"

namespace hc::test {

using Arguments = std::vector<std::string>;
/// The one that was built with the tests, unless HOPCACHE_PROGRAM names another, such as a release's.
inline const std::string kHopcache = [] {
  const char* other = std::getenv("HOPCACHE_PROGRAM");  // NOLINT(concurrency-mt-unsafe)
  return other != nullptr ? other : built("bin/hopcache");
}();

inline const std::string kFresh = "Cache-Control: max-age=600\r\n";

struct Ran {
  int status;
  std::string output;
  std::string errors;
};

/// A program whose output is kept.
class Process {
 public:
  explicit Process(const Arguments& arguments);
  io::Child& child() { return *child_; }
  std::string output() const;
  std::string errors() const;
  Ran finish();

 private:
  Scratch scratch_;
  std::unique_ptr<io::Child> child_;
};

/// Waits until it has written this to standard error.
bool says(const Process& process, const std::string& words);

Ran run(const Arguments& arguments);
Ran run_hopcache(Arguments arguments);

struct Layout {
  /// As for test::Plan. Empty for one node that stands alone.
  std::string links = "origin-core core-edge";
  std::string heuristic = "leave-copy-everywhere";
  /// Of every node but the origin.
  std::string cache = "32MiB";
  std::string edge_cache = "32MiB";
  std::map<std::string, std::string> limits{};
  /// Of the edges and the origin node.
  unsigned threads =
      std::getenv("HOPCACHE_TEST_THREADS") != nullptr ? 3 : 1;  // NOLINT(concurrency-mt-unsafe)
  /// The origin node's, if they are not every Host at the one server.
  std::string sites{};
  /// More lines for each link.
  std::string link_lines{};
  /// Nothing is started, so that the test can start nodes itself.
  bool by_hand = false;
  /// It has credentials, in place of the token.
  bool with_keys = false;
  /// More lines for each edge, or more arguments for the lone node.
  std::string edge_lines{};
  Arguments lone_arguments{};
  /// As NAME=VALUE, for all nodes.
  Arguments environment{};
};

/// One node that stands alone, and a path of three links with a cache at every node but the origin.
inline const std::vector<std::string> kAloneAndOnAPath{"", "origin-upper upper-lower lower-edge"};

/// Runs the test case once with each of those.
Layout either_layout(std::map<std::string, std::string> limits = {});

/// A testbed on free ports in front of a server. Its nodes must all end cleanly with it.
class Cluster {
 public:
  explicit Cluster(const std::string& server_url, Layout layout = {});
  ~Cluster();

  const Address& edge(const std::string& name = "edge") const { return http_.at(name); }
  const Address& admin(const std::string& name) const { return admin_.at(name); }
  const Address& overlay(const std::string& name) const { return overlay_.at(name); }
  const std::string& file() const { return file_; }
  const Scratch& scratch() const { return scratch_; }
  std::string access_log() const;
  /// `hopcache up`, or the lone node.
  Process& process() { return *process_; }
  /// Stops that, if it runs, and starts it again.
  void restart();

  /// Starts one node of a testbed that is run by hand, and waits until it answers.
  std::unique_ptr<Process> start(const std::string& name, const std::string& program = kHopcache) const;

  /// Runs a command with this testbed's --testbed or --admin.
  Ran command(Arguments arguments, const std::string& program = kHopcache) const;
  std::vector<status::Status> status() const;
  /// The lone node goes by any name.
  status::Status status(const std::string& name) const;
  std::uint64_t total(const std::string& counter) const;
  bool is_ready() const;

 private:
  client::AdminClient admin_client() const;
  void stop();
  void write_testbed(const std::string& server_url);

  Layout layout_;
  Scratch scratch_;
  std::string file_;
  Arguments arguments_{kHopcache};
  std::map<std::string, Address> http_;
  std::map<std::string, Address> admin_;
  std::map<std::string, Address> overlay_;
  std::unique_ptr<Process> process_;
};

}  // namespace hc::test
