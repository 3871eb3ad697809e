#include "cli/environment.hpp"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <boost/algorithm/string/classification.hpp>
#include <boost/algorithm/string/split.hpp>

namespace hc::cli {
namespace {

std::string variable_for(std::string_view flag) {
  std::string name = "HOPCACHE_";
  for (const char c : flag.substr(2)) name += c == '-' ? '_' : static_cast<char>(std::toupper(c));
  return name;
}

/// A value from a file of secrets often ends in a line end. An empty one is as good as none.
std::string value_for(std::string_view flag) {
  const char* value = std::getenv(variable_for(flag).c_str());  // NOLINT(concurrency-mt-unsafe)
  return value != nullptr ? CLI::detail::trim_copy(value) : "";
}

/// Lines keep their spaces, and so does a value of KEY=VALUE its commas.
std::vector<std::string> members_of(const std::string& list) {
  const char* without_lines = list.find('=') != std::string::npos ? " " : " ,";
  std::vector<std::string> members;
  boost::split(members, list,
               boost::is_any_of(list.find('\n') != std::string::npos ? "\r\n" : without_lines));
  std::erase(members, "");
  return members;
}

}  // namespace

CommandLine::CommandLine(const CLI::App& app, std::vector<std::string> arguments)
    : arguments_(std::move(arguments)) {
  const auto commands = app.get_subcommands([this](const CLI::App* command) {
    return !arguments_.empty() && command->get_name() == arguments_.front();
  });
  if (commands.empty()) return;
  arguments_.front() == "node" ? take_node_flags(*commands.front()) : take_target(*commands.front());
}

bool CommandLine::has(const std::string& flag) const {
  return std::ranges::any_of(
      arguments_, [&](const std::string& given) { return given.substr(0, given.find('=')) == flag; });
}

void CommandLine::take(const CLI::App& command, const std::string& flag) {
  const std::string value = value_for(flag);
  if (value.empty() || has(flag)) return;
  const bool is_list = command.get_option(flag)->get_expected_max() > 1;
  auto place = arguments_.begin();
  for (const std::string& member : is_list ? members_of(value) : std::vector{value})
    place = arguments_.insert(place + 1, flag + "=" + member);
  taken_[flag] = variable_for(flag);
}

void CommandLine::take_node_flags(const CLI::App& command) {
  if (!has("--listen")) take(command, "--testbed");
  const bool has_file = has("--testbed");
  for (const CLI::Option* option : command.get_options()) {
    const std::string flag = "--" + option->get_lnames().front();
    if (flag == "--help" || flag == "--testbed") continue;
    if (!has_file || flag == "--name" || flag.starts_with("--log-")) {
      take(command, flag);
    } else if (!value_for(flag).empty() && flag != "--admin" && flag != "--cluster-secret") {
      // Those two may well be set for the other commands.
      fmt::print(stderr, "{} is ignored, since the testbed file has the settings\n", variable_for(flag));
    }
  }
}

void CommandLine::take_target(const CLI::App& command) {
  if (command.get_option_no_throw("--admin") == nullptr) return;
  if (!has("--admin")) take(command, "--testbed");
  if (has("--testbed")) return;
  take(command, "--admin");
  take(command, "--cluster-secret");
}

std::string CommandLine::sources_in(std::string_view message) const {
  std::string lines;
  for (const auto& [flag, variable] : taken_) {
    if (message.find(flag + ":") != std::string_view::npos ||
        message.find(flag + " ") != std::string_view::npos)
      lines += fmt::format("{} has come from {}\n", flag, variable);
  }
  return lines;
}

}  // namespace hc::cli
