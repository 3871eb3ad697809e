#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>

#include "ee/counters.hpp"
#include "io/child.hpp"
#include "io/log_file.hpp"
#include "io/loop.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::live {

/// Runs a testbed's nodes as child processes, for `hopcache up`. Destroying the Launcher drains the nodes.
class Launcher {
 public:
  /// Checks every address, and the credentials or token, and only then starts the nodes. Throws Error.
  Launcher(const config::Testbed& testbed, const std::string& file, const std::string& log_level,
           const std::string& log_format);
  Launcher(const Launcher&) = delete;
  Launcher& operator=(const Launcher&) = delete;
  ~Launcher();

  /// Returns false if a signal says to stop first. Throws Error if a node ends, or after a minute.
  bool wait_until(const std::function<bool()>& ready);
  /// Writes lines to standard output, and does not wait for a reader.
  void print(std::string_view lines) { output_.write(lines); }
  /// Logs each node that ends, until a signal says to stop.
  void supervise();

 private:
  void drain(const std::function<bool(const ee::NodeName&)>& is_chosen, Time deadline);

  io::Loop loop_;
  io::LogFile output_;
  io::LogFile errors_;
  ee::Counters::Sink log_;
  Duration drain_timeout_;
  std::set<ee::NodeName> edges_;
  bool told_to_stop_ = false;
  bool told_again_ = false;
  bool child_ended_ = false;
  std::map<ee::NodeName, io::Child> nodes_;
};

}  // namespace hc::live
