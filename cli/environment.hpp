#pragma once

#include <map>
#include <string>
#include <vector>

namespace CLI {  // NOLINT(readability-identifier-naming)
class App;
}

namespace hc::cli {

/// A command line with the flags that variables give: HOPCACHE_DISK_PATH for --disk-path, and so on. `node`
/// takes all its flags so, and other commands those that say which nodes they are for. The command line wins.
class CommandLine {
 public:
  /// `arguments` leaves out the program's name.
  CommandLine(const CLI::App& app, std::vector<std::string> arguments);

  /// Last first, as CLI11 takes them.
  std::vector<std::string> reversed() const { return {arguments_.rbegin(), arguments_.rend()}; }
  /// For an error's message: a line for each flag in it that has come from a variable.
  std::string sources_in(std::string_view message) const;

 private:
  bool has(const std::string& flag) const;
  void take(const CLI::App& command, const std::string& flag);
  void take_node_flags(const CLI::App& command);
  void take_target(const CLI::App& command);

  std::vector<std::string> arguments_;
  /// By flag, its variable.
  std::map<std::string, std::string> taken_;
};

}  // namespace hc::cli
