// The commands, apart from their parsing. Each returns the exit status, or throws Error.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ee/capsule.hpp"
#include "ee/code.hpp"
#include "overlay/config/flags.hpp"

namespace hc::cli {

/// Which nodes a command is for: a testbed's, a cluster's, or one that stands alone.
struct Target {
  std::string testbed;
  std::string admin;
  std::vector<std::string> secrets;

  /// For --admin, a testbed of one node that has only that address and a site without servers. Throws Error.
  config::Testbed seed() const;
  /// The same, but for a cluster the replicas that are running now.
  config::Testbed read(Duration patience = std::chrono::seconds(10)) const;
  /// The flags that give this target, as words for a shell.
  std::vector<std::string> flags() const;
};

struct NodeOptions {
  std::string testbed;
  std::string name;
  /// The settings of a node without a testbed file.
  config::FlagValues flags;
  std::string log_level = "info";
  std::string log_format = "text";
};

struct UpOptions {
  std::string testbed;
  std::string log_level = "info";
  std::string log_format = "text";
};

struct KeysOptions {
  std::string testbed;
  std::string secret;
  std::string output;
};

struct StatusOptions {
  Target target;
  bool json = false;
  bool watch = false;
};

struct LoadOptions {
  Target target;
  std::string program;
  std::string eviction;
  std::string rules;
  std::string site;
  std::vector<std::string> settings;
};

struct CheckOptions {
  std::string file;
  std::string name;
};

struct ExplainOptions {
  std::string url;
  Target target;
  std::string via;
  std::vector<std::string> headers;
};

struct GetOptions {
  std::vector<std::string> urls;
  std::string output;
  std::string testbed;
  std::string via;
  std::string sha256;
  bool trace = false;
};

struct SendOptions {
  std::string program;
  std::string testbed;
  std::string via;
  std::string to;
  std::string type;
  std::vector<std::string> notes;
  std::vector<std::string> settings;
  std::uint32_t budget = ee::kDefaultBudget;
  std::string wait;
  std::optional<std::uint64_t> count;
};

struct PurgeOptions {
  Target target;
  std::vector<std::string> urls;
  std::vector<std::string> tags;
  std::string site;
  bool prefix = false;
  bool soft = false;
  bool require_all = false;
};

struct InventoryOptions {
  std::string testbed;
  std::string output;
};

int node(const NodeOptions& options);
int up(const UpOptions& options);
int keys(const KeysOptions& options);
int status(const StatusOptions& options);
int load(const LoadOptions& options);
int rollback(const Target& target);
int check(const CheckOptions& options);
int reload(const Target& target);
int explain(const ExplainOptions& options);
int get(const GetOptions& options);
int send(const SendOptions& options);
int purge(const PurgeOptions& options);
int inventory(const InventoryOptions& options);

}  // namespace hc::cli
