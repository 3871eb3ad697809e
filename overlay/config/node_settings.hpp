// The one table of a node's settings. The command line, the reader of testbed files, a reload and the
// inventory all go by it. To add a setting, give it a member in testbed.hpp and a row in node_settings.cpp.
#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "overlay/config/testbed.hpp"

namespace hc::config {

class Setting;

/// The table of a testbed file that a key is in: the top level, a node's, or a site's.
enum class Scope : std::uint8_t { testbed, node, site };

/// A flag of `hopcache node`, for a node without a testbed file.
struct Flag {
  enum class Takes : std::uint8_t {
    text,
    /// The flag may be repeated, and its key takes a list.
    list,
    /// Like `list`, and one flag may have several values.
    words,
    /// The flag may be repeated, as KEY=VALUE, and its key takes a table.
    pairs,
    /// A whole number from 1 to `most`, or "auto" for the cores that the process may use.
    count,
    nothing
  };

  /// --help lists the flags by this number, and flags with the same number in the order of the table.
  int place = 0;
  /// Empty for a setting that only a file can give.
  std::string_view name;
  std::string_view value_name;
  std::string_view help;
  Takes takes = Takes::text;
  unsigned most = 0;
  /// The value when the flag is left out, if that is not the member's own default.
  std::string_view fallback;
  /// A flag with an earlier place, without which this flag is refused.
  std::string_view needs;
  /// The flag in `needs` is also refused without this flag.
  bool is_needed_back = false;
};

/// What the settings of one table are read into.
struct Draft {
  /// The table in hand, in which a check can look for other keys.
  const Setting& table;
  Testbed& testbed;
  /// In Scope::testbed, the defaults of every node.
  NodeConfig& node;
  /// Null outside Scope::site.
  SiteConfig* site = nullptr;
};

struct NodeSetting {
  Scope scope;
  std::string_view key;
  /// Checks the value and stores it, or throws Error. The rows above this one have been read.
  void (*read)(const Setting& given, const Draft& into);
  Flag flag;
  /// Set for a setting in Scope::node that only a restart applies. It gives `next` the running value, and
  /// returns whether the two differed. A reload applies the node's other settings, and all of a site's.
  /// The top level is read only at the start, but for the limits that kLimitsReadAtStart does not list.
  bool (*keep)(NodeConfig& next, const NodeConfig& running) = nullptr;
  /// For a setting in Scope::node that names files: the name of their copies on a deployed node's host.
  std::string_view deployed_as;
};

std::span<const NodeSetting> node_settings();

struct LimitReadAtStart {
  std::string_view key;
  std::uint64_t ee::Limits::* member;
};
/// Tables and sandboxes take these limits as they are made, so only a restart applies a change.
inline constexpr std::array<LimitReadAtStart, 3> kLimitsReadAtStart{
    {{"program_memory", &ee::Limits::program_memory},
     {"program_instructions", &ee::Limits::program_instructions},
     {"soft_state", &ee::Limits::soft_state}}};

/// The keys of one scope, in the order of the table.
std::vector<std::string_view> keys_in(Scope scope);
/// Reads each setting of the scope that `into.table` has. Throws Error.
void read_settings(Scope scope, const Draft& into);
/// Gives `next` the running value of each setting that only a restart applies. Returns the keys of the
/// settings that differed.
std::vector<std::string> keep_until_restart(NodeConfig& next, const NodeConfig& running);

}  // namespace hc::config
