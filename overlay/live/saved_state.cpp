#include "overlay/live/saved_state.hpp"

#include <fmt/core.h>

#include "base/descriptors.hpp"
#include "base/error.hpp"
#include "base/file.hpp"
#include "overlay/credentials/token.hpp"
#include "overlay/live/state_file.hpp"

namespace hc::live {
namespace {

namespace fs = std::filesystem;
using ee::Counter;

constexpr int kMostSetAside = 100;
constexpr Duration kFirstSavePause = std::chrono::seconds(1);
constexpr Duration kLongestSavePause = std::chrono::minutes(1);

/// A shipped heuristic counts by its name, so that a new release of hopcache is not taken for a new choice.
Digest choice_of(const config::Testbed& testbed, const ee::Fingerprint& first) {
  if (!capsules::is_shipped_name(testbed.heuristic)) return first;
  return ee::Code({}, Bytes::copy_of(testbed.heuristic), testbed.parameters).fingerprint();
}

fs::path default_folder(const fs::path& testbed_file) {
  std::error_code ignored;
  // Only the folder is resolved, since a link to the file may be pointed at each new version of it.
  const fs::path whole = fs::weakly_canonical(fs::absolute(testbed_file, ignored).parent_path(), ignored) /
                         testbed_file.filename();
  return credentials::token_path().parent_path() / "testbeds" /
         fmt::format("{}-{}", whole.stem().string().substr(0, 64), ee::abbreviated(sha256(whole.string())));
}

/// Returns its new name, or nothing if it could not be moved.
std::string set_aside(const fs::path& file) {
  for (int number = 1; number <= kMostSetAside; ++number) {
    std::string name = fmt::format("{}.unread-{}", file.string(), number);
    if (!is_there(name)) return std::rename(file.c_str(), name.c_str()) == 0 ? name : std::string();
  }
  return {};
}

/// Deals with a file that could not be restored, and returns whether another may be saved in its place. A
/// failure of the system says nothing of the file, so that stays for the next start.
bool make_way(ee::Counters& counters, const fs::path& file, std::string_view problem) {
  const bool may_pass = blames_shortage(problem) || problem.ends_with(std::generic_category().message(EIO));
  const std::string kept = may_pass ? std::string() : set_aside(file);
  const std::string fate = may_pass       ? "it is left for the next start"
                           : kept.empty() ? "it is left alone, and nothing will be saved"
                                          : "it is kept as " + kept;
  counters.report(Counter::state_failures, fmt::format("{} cannot be used: {}; {}", file.string(),
                                                       with_descriptor_limit(problem), fate));
  return may_pass || !kept.empty();
}

/// Returns whether it is saved.
bool save(ee::Counters& counters, const fs::path& file, const State& state) {
  try {
    const DescriptorReserve reserve(DescriptorReserve::For::admin);
    replace_file(file, encode_state(state));
    return true;
  } catch (const Error& error) {
    counters.report(Counter::state_failures,
                    fmt::format("{}; a restart will not remember this deployment", error.what()));
    return false;
  }
}

/// Saves the deployment in force, and keeps trying while that fails, as on a full disk.
class Saver {
 public:
  Saver(mesh::Node& node, fs::path file, const Digest& choice)
      : node_(node),
        file_(std::move(file)),
        choice_(choice),
        retry_(node.context().clock, [this] { run(); }) {}

  void run() {
    const ee::Heuristics& heuristics = node_.heuristics();
    if (heuristics.deployment().version == 0) return;
    if (save(node_.context().counters, file_, {choice_, heuristics.deployment(), heuristics.kept_code()})) {
      pause_ = kFirstSavePause;
      return;
    }
    retry_.ring_within(pause_);
    pause_ = std::min(2 * pause_, kLongestSavePause);
  }

 private:
  mesh::Node& node_;
  fs::path file_;
  Digest choice_;
  Duration pause_ = kFirstSavePause;
  Alarm retry_;
};

/// Throws Error if the file is of no use.
void restore(mesh::Node& node, const fs::path& file, const Digest& choice) {
  ee::Counters& counters = node.context().counters;
  State state = decode_state(read_file(file, kLargestState));
  if (!node.heuristics().is_authorised(state.deployment))
    throw Error("its deployment is not signed with the operator's present key");
  if (state.choice != choice) {
    node.heuristics().supersede(state.deployment);
    if (state.choice == Digest{}) return;
    counters.log(ee::Level::info,
                 "the configured heuristic has changed since the last load, and replaces it");
    // Changing the file back must not bring the old load back.
    save(counters, file, {{}, state.deployment, {}});
    return;
  }
  if (node.heuristics().restore(state.deployment, state.code)) return;
  node.heuristics().supersede(state.deployment);
  counters.report(
      Counter::state_failures,
      file.string() + ": its code no longer loads, so the configured heuristic runs until the next load");
}

}  // namespace

fs::path state_folder(const config::Testbed& testbed, const config::NodeConfig& config) {
  return config.state.empty() && !testbed.file.empty() ? default_folder(testbed.file) : config.state;
}

void keep_state(mesh::Node& node, const config::Testbed& testbed, const config::NodeConfig& config) {
  if (config.state.empty() && testbed.file.empty()) return;
  const fs::path file = state_folder(testbed, config) / (config.name + ".state");
  ee::Counters& counters = node.context().counters;
  ee::Heuristics& heuristics = node.heuristics();
  const Digest choice = choice_of(testbed, heuristics.for_site({})->code->fingerprint());
  try {
    if (is_there(file)) restore(node, file, choice);
  } catch (const Error& error) {
    if (!make_way(counters, file, error.what())) return;
  }
  heuristics.on_switch([saver = std::make_shared<Saver>(node, file, choice)] { saver->run(); });
}

}  // namespace hc::live
