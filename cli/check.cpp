// The commands check and reload.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "base/file.hpp"
#include "base/text.hpp"
#include "cli/arguments.hpp"
#include "cli/commands.hpp"
#include "client/admin_client.hpp"
#include "client/trial.hpp"
#include "lab/dry_run.hpp"
#include "overlay/credentials/credentials.hpp"
#include "overlay/live/configuration.hpp"
#include "overlay/live/node_folder.hpp"
#include "rules/shipped.hpp"

namespace hc::cli {
namespace {

template <class Notes>
void print_notes(const Notes& notes) {
  for (const std::string& note : notes) fmt::print(stderr, "{}\n", printable(note));
}

/// A folder that is named for another host says nothing of this machine.
bool seems_local(const config::NodeConfig& node) {
  return !node.overlay || node.overlay->address.is_loopback() || is_there(node.disk.path);
}

/// It opens no socket and writes nothing, so nodes may be running on the file. `only` is a node's name, or
/// empty.
void check_testbed(config::Testbed testbed, const std::string& only) {
  std::set<std::string> notes;
  try {
    const auto remarks = client::try_program(testbed.read_heuristic(), testbed.limits).remarks;
    notes.insert(remarks.begin(), remarks.end());
  } catch (const Error& error) {
    const bool has_place = std::string_view(error.what()).starts_with(testbed.heuristic_source);
    throw Error(has_place ? error.what()
                          : fmt::format("{} (the heuristic at {})", error.what(), testbed.heuristic_source));
  }
  if (!only.empty()) testbed.node(testbed.name_replica(only));
  const bool has_credentials = testbed.is_cluster() || config::find_credentials(testbed).has_value();
  std::vector<std::string> names;
  for (const config::NodeConfig& node : testbed.nodes) {
    if (only.empty() || node.name == only) names.push_back(node.name);
  }
  for (const std::string& name : names) {
    if (const ee::CodePtr& eviction = testbed.node(name).eviction.program)
      client::try_program(eviction, testbed.limits);
    // Each trial borrows the testbed, since a copy for each node would cost as much as all its sites.
    live::Configuration trial(std::move(testbed), name);
    notes.insert(trial.notes.begin(), trial.notes.end());
    if (has_credentials) live::read_identity(trial.testbed, trial.config());
    if (!only.empty() || seems_local(trial.config())) {
      if (const std::string remark = live::remark_on_disk(trial.disk()); !remark.empty())
        notes.insert(fmt::format("{}: {}", name, remark));
    }
    testbed = std::move(trial.testbed);
  }
  print_notes(notes);
}

void check_lua(const std::string& file) {
  const ee::CodePtr code = capsules::read_program(file);
  const std::string_view source = code->bytes().view();
  if (std::ranges::none_of(rules::kHookNames,
                           [&](auto hook) { return source.find(hook) != std::string_view::npos; }) &&
      source.find("on_client") == std::string_view::npos) {
    const client::ProgramFacts facts = client::try_program(code, {});
    print_notes(facts.remarks);
    return fmt::print("{}: the heuristic {} loads\n", printable(file), printable(facts.name));
  }
  const io::Loop clock;
  const rules::Rules trial(code, {}, clock, nullptr);
  print_notes(trial.notes());
  fmt::print("{}: the rules {} load\n", printable(file), printable(trial.name()));
}

}  // namespace

int check(const CheckOptions& options) {
  if (http::to_lower(options.file).ends_with(".lua")) return check_lua(options.file), 0;
  const config::Testbed testbed = config::read_testbed(options.file);
  check_testbed(testbed, options.name);
  if (const std::string warning = lab::warn_if_nothing_is_kept(testbed); !warning.empty())
    print_notes(std::array{warning});
  fmt::print("{}: ok\n", printable(options.file));
  return 0;
}

int reload(const Target& target) {
  const config::Testbed testbed = target.read();
  // Otherwise the nodes that have no part in a mistake would go ahead without the others.
  if (!testbed.file.empty()) check_testbed(testbed, {});
  const auto nodes = client::AdminClient(testbed).reload();
  std::size_t done = 0;
  for (const auto& [name, error, needs_restart] : nodes) {
    done += error.empty() ? 1U : 0U;
    if (!error.empty()) fmt::print(stderr, "{}: {}\n", name, printable(error));
    if (!needs_restart.empty())
      fmt::print("{}: only a restart applies: {}\n", name,
                 printable(fmt::to_string(fmt::join(needs_restart, ", "))));
  }
  fmt::print("reloaded {} of {} nodes\n", done, nodes.size());
  return done == nodes.size() ? 0 : 1;
}

}  // namespace hc::cli
