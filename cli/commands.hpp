// The commands, apart from their parsing. Each returns the exit status, or throws Error.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ee/capsule.hpp"
#include "ee/code.hpp"
#include "overlay/config/testbed.hpp"

namespace hc::cli {

/// Which nodes a command is for: a testbed's, or one that stands alone.
struct Target {
  std::string testbed;
  std::string admin;

  config::Testbed read() const;
};

struct NodeOptions {
  std::string testbed;
  std::string name;
  std::string listen;
  std::string origin;
  std::string host;
  std::string consistency;
  std::string poll;
  std::string lease;
  std::string origin_authority;
  std::string https;
  std::vector<std::string> tls_certificates;
  std::vector<std::string> tls_keys;
  bool compress = false;
  std::string state;
  std::string cache = "256MiB";
  unsigned threads = 1;
  std::string heuristic = "leave-copy-everywhere";
  std::vector<std::string> settings;
  std::string rules;
  std::string disk;
  std::string disk_path;
  std::string disk_write_rate;
  std::vector<std::string> trusted_proxies;
  bool require_proxy_header = false;
  std::vector<std::string> purge_from;
  std::string eviction;
  std::string admin;
  std::string access_log;
  std::vector<std::string> limits;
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
  std::string testbed;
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
