#include <CLI/CLI.hpp>
#include <algorithm>
#include <csignal>
#include <cstdio>
#include <functional>
#include <span>

#include "base/allowance.hpp"
#include "base/error.hpp"
#include "base/file.hpp"
#include "base/text.hpp"
#include "cli/advice_commands.hpp"
#include "cli/environment.hpp"
#include "overlay/config/node_settings.hpp"

namespace hc::cli {
namespace {

/// Adds a command whose options live as long as the parser, and which sets `chosen` if it is given.
template <class Options>
std::pair<CLI::App*, Options*> add_command(CLI::App& app, const char* name, const char* description,
                                           int (*command)(const Options&), std::function<int()>& chosen) {
  const auto options = std::make_shared<Options>();
  CLI::App* parser = app.add_subcommand(name, description);
  parser->callback(
      [&chosen, command, options] { chosen = [command, options] { return command(*options); }; });
  return {parser, options.get()};
}

template <class T>
CLI::Option* add(CLI::App* command, const char* name, const char* value_name, T& value, const char* help) {
  return command->add_option(name, value, help)->type_name(value_name);
}

CLI::Option* add_pairs(CLI::App* command, const char* name, std::vector<std::string>& pairs,
                       const char* help) {
  return add(command, name, "KEY=VALUE", pairs, help)->allow_extra_args(false);
}

void add_logging(CLI::App* command, std::string& level, std::string& format) {
  add(command, "--log-format", "FORMAT", format, "text, or json for one object a line")
      ->check(CLI::IsMember({"text", "json"}));
  add(command, "--log-level", "LEVEL", level, "The least that is logged; info by default")
      ->check(CLI::IsMember({"debug", "info", "warning", "error"}));
}

void add_target(CLI::App* command, Target& target) {
  auto* testbed = add(command, "--testbed", "FILE", target.testbed, "The testbed file");
  auto* admin = add(command, "--admin", "ADDR", target.admin,
                    "The admin address of a node that stands alone, or of any replica")
                    ->excludes(testbed);
  add(command, "--cluster-secret", "FILE", target.secrets, "The secret of that replica's cluster")
      ->needs(admin)
      ->allow_extra_args(false);
}

void require_target(CLI::App* command, Target& target) {
  add_target(command, target);
  command->parse_complete_callback([&target] {
    if (target.testbed.empty() && target.admin.empty()) throw CLI::RequiredError("--testbed or --admin");
  });
}

/// For a command that is about nothing else, the flag may be left out.
void add_testbed(CLI::App* command, std::string& testbed) {
  auto* file = add(command, "file", "FILE", testbed, "The testbed file");
  add(command, "--testbed", "FILE", testbed, "The same")->excludes(file);
  command->parse_complete_callback([&testbed] {
    if (testbed.empty()) throw CLI::RequiredError("The testbed file");
  });
}

CLI::Option* add_setting(CLI::App* command, const config::Flag& flag, config::FlagValues& values) {
  using Takes = config::Flag::Takes;
  const std::string name(flag.name);
  const std::string help(flag.help);
  const auto set = [&values, key = flag.name](const std::vector<std::string>& given) {
    if (!given.empty()) values[key] = given;
  };
  if (flag.takes == Takes::nothing) return command->add_flag_callback(name, [set] { set({"true"}); }, help);
  CLI::Option* option = nullptr;
  if (flag.takes == Takes::text) {
    option = command->add_option_function<std::string>(
        name, [set](const std::string& text) { set({text}); }, help);
  } else if (flag.takes == Takes::count) {
    option = command->add_option_function<unsigned>(
        name, [set](unsigned count) { set({std::to_string(count)}); }, help);
    option->transform([most = flag.most](const std::string& text) {
      return text == "auto" ? std::to_string(std::min(read_allowance().cores, most)) : text;
    });
    option->check(CLI::Range(1U, flag.most));
  } else {
    option = command->add_option_function<std::vector<std::string>>(name, set, help)
                 ->allow_extra_args(flag.takes == Takes::words);
  }
  return option->type_name(std::string(flag.value_name));
}

/// A replica may do without a name, and a node that stands alone has none.
void check_name(const NodeOptions& options, const CLI::Option& name) {
  if (!name.empty() && options.testbed.empty() && !options.flags.contains("--cluster"))
    throw CLI::RequiresError("--name", "--testbed or --cluster");
  if (name.empty() && !options.testbed.empty() &&
      (!is_there(options.testbed) || !config::read_testbed(options.testbed).is_cluster()))
    throw CLI::RequiresError("--testbed", "--name");
}

void add_node(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(
      app, "node", "Run one node: a caching reverse proxy, a cluster's replica, or a member of a testbed",
      node, chosen);
  auto* testbed = add(c, "--testbed", "FILE", o->testbed, "Run a node of this testbed");
  const auto* name = add(c, "--name", "NODE", o->name,
                         "Which node of the testbed; for a replica, the host's name by default");
  c->parse_complete_callback([options = o, name] { check_name(*options, *name); });
  std::vector<config::Flag> flags;
  for (const config::NodeSetting& setting : config::node_settings()) {
    if (!setting.flag.name.empty()) flags.push_back(setting.flag);
  }
  std::ranges::stable_sort(flags, {}, &config::Flag::place);
  for (const config::Flag& flag : flags) {
    CLI::Option* option = add_setting(c, flag, o->flags);
    if (!flag.needs.empty()) option->needs(std::string(flag.needs));
    // Of two flags that need each other, the first refuses --testbed for both.
    flag.is_needed_back ? c->get_option(std::string(flag.needs))->needs(option) : option->excludes(testbed);
  }
  add_logging(c, o->log_level, o->log_format);
}

void add_up(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(app, "up", "Run all the nodes of a testbed, until interrupted", up, chosen);
  add_testbed(c, o->testbed);
  add_logging(c, o->log_level, o->log_format);
}

void add_keys(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] =
      add_command(app, "keys", "Make a testbed's credentials, or add those of new nodes", keys, chosen);
  add_testbed(c, o->testbed);
  auto* secret = add(c, "--cluster-secret", "FILE", o->secret,
                     "In its place: make a browser's certificates for this cluster");
  secret->needs(add(c, "-o,--output", "FOLDER", o->output, "Where those go")->needs(secret));
  c->parse_complete_callback([options = o] {
    if (options->testbed.empty() && options->secret.empty()) throw CLI::RequiredError("The testbed file");
  });
}

void add_status(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] =
      add_command(app, "status", "Show each node's heuristic, cache and counters", status, chosen);
  add_target(c, o->target);
  c->add_flag("--json", o->json, "Print everything, as JSON");
  c->add_flag("--watch", o->watch, "Show it afresh each second, until interrupted");
}

void add_load(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(
      app, "load", "Switch the running nodes to another heuristic, or to other rules", load, chosen);
  auto* heuristic = add(c, "heuristic", "H", o->program, "A shipped name, FILE.lua or FILE.so");
  add(c, "--rules", "RULES", o->rules, "In its place: standard, wordpress, mediawiki, none or FILE.lua")
      ->excludes(heuristic);
  add(c, "--eviction", "E", o->eviction,
      "In place of the heuristic's own eviction: a name, or a .lua or .so file")
      ->needs(heuristic);
  add_target(c, o->target);
  add(c, "--site", "HOST", o->site, "Only for this site");
  add_pairs(c, "--set", o->settings, "A parameter of the heuristic or the rules");
  c->parse_complete_callback([options = o] {
    if (options->program.empty() && options->rules.empty()) throw CLI::RequiredError("heuristic");
  });
}

void add_check(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(
      app, "check", "Judge a testbed file with its Lua and certificates, or one Lua file", check, chosen);
  add_testbed(c, o->file);
  add(c, "--name", "NODE", o->name, "Only what this node needs, as on its own host");
}

void add_reload(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] =
      add_command(app, "reload", "Have the running nodes apply their testbed file again", reload, chosen);
  add_target(c, *o);
}

void add_explain(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(
      app, "explain", "Make a request, and tell why each node hit, missed or stored it", explain, chosen);
  add(c, "url", "URL", o->url, "A path is enough for the default site")->required();
  require_target(c, o->target);
  add(c, "--via", "NODE", o->via, "Start at this node; the first edge by default");
  add(c, "-H,--header", "LINE", o->headers, "A header of the request, as in 'Cookie: a=1'")
      ->allow_extra_args(false);
}

void add_rollback(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(app, "rollback", "Undo the latest load", rollback, chosen);
  add_target(c, *o);
}

void add_get(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] =
      add_command(app, "get", "Fetch pages, by HTTP or by injecting request capsules", get, chosen);
  add(c, "url", "URL", o->urls,
      "With -o, mirrors of one file. With --via, a path is enough for the default site")
      ->required();
  add(c, "-o,--output", "FILE", o->output, "Write the body here, and take several URLs as mirrors of it");
  auto* testbed = add(c, "--testbed", "FILE", o->testbed, "The testbed file");
  testbed->needs(add(c, "--via", "NODE", o->via, "Inject the request at this node")->needs(testbed));
  add(c, "--sha256", "HEX", o->sha256, "Fail unless the body has this digest");
  c->add_flag("--trace", o->trace, "Show each hop, and who answered, on standard error");
}

void add_send(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] =
      add_command(app, "send", "Inject a capsule of your own, and print what comes back", send, chosen);
  add(c, "program", "FILE.lua", o->program, "The program that defines the capsule")->required();
  add(c, "--testbed", "FILE", o->testbed, "The testbed file")->required();
  add(c, "--via", "NODE", o->via, "Inject it at this node")->required();
  add(c, "--to", "NODE", o->to, "Its destination")->required();
  add(c, "--type", "TYPE", o->type, "The capsule type; by default the only one, or 'start'");
  add_pairs(c, "--note", o->notes, "An entry in the capsule's notes");
  add_pairs(c, "--set", o->settings, "A parameter of the program");
  add(c, "--budget", "N", o->budget, "The links that it and all it spawns may cross; 255 by default")
      ->check(CLI::Range(0U, ee::kLargestBudget));
  add(c, "--wait", "DURATION", o->wait,
      "Stop after this long without a delivery; 1s and the link delays by default");
  add(c, "--count", "N", o->count, "Stop after this many deliveries, and fail with fewer");
}

void add_purge(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(app, "purge", "Remove pages from every node", purge, chosen);
  auto* urls =
      add(c, "url", "URL", o->urls, "Pages, in all their variants; a path is enough for the default site");
  add_target(c, o->target);
  c->add_flag("--prefix", o->prefix, "Every page whose URL starts so")->needs(urls);
  add(c, "--tag", "TAG", o->tags, "Every page with this Surrogate-Key or Cache-Tag")->allow_extra_args(false);
  add(c, "--site", "HOST", o->site, "Only pages of this site");
  c->add_flag("--soft", o->soft, "Keep the copies, and only make them stale");
  c->add_flag("--require-all", o->require_all, "Fail unless every node has confirmed the purge");
}

void add_inventory(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] =
      add_command(app, "inventory", "Write what Ansible needs to deploy a testbed", inventory, chosen);
  add_testbed(c, o->testbed);
  add(c, "-o,--output", "FOLDER", o->output, "Where the inventory and each host's files go")->required();
}

void add_inspect(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(app, "inspect", "Show how a trace or a topology is read", inspect, chosen);
  add(c, "file", "FILE", o->file, "In any format that sim reads")->required();
  add(c, "--as", "KIND", o->kind, "trace or topology, where the file does not show which")
      ->check(CLI::IsMember({"trace", "topology"}));
  add_pairs(c, "--with", o->settings, "A setting of the file, as in trace.object=2");
  c->add_flag("--json", o->json, "Print it as JSON");
}

void add_output(CLI::App* command, OutputOptions& output, const std::string& command_line) {
  output.command = command_line;
  auto* json = command->add_flag("--json", output.json, "Print everything, as JSON");
  command->add_flag("--csv", output.csv, "Print every figure, as CSV")->excludes(json);
  add(command, "--report", "FILE.html", output.report, "Also write a report with charts");
  add(command, "--requests", "FILE.csv", output.requests, "Also list every request, and what became of it");
}

void add_sim(CLI::App& app, std::function<int()>& chosen, const std::string& command_line) {
  const auto [c, o] = add_command(app, "sim", "Score heuristics on simulated nodes", sim, chosen);
  add(c, "scenario", "SCENARIO.toml", o->scenario, "A scenario file, which the flags override");
  add(c, "--topology", "FILE", o->topology,
      "A table of links, GraphML, GML, a testbed file and more; one cache by default");
  add(c, "--origin", "NODE", o->origin, "The origin node, or several with commas");
  add(c, "--trace", "FILE", o->trace,
      "A table, JSON Lines, a log or oracleGeneral; a generated workload by default");
  add(c, "--heuristic", "H,H...", o->heuristics, "Shipped names, .lua or .so files");
  add(c, "--eviction", "E,E...", o->evictions, "Run each heuristic with each of these, in place of its own");
  auto* cache = add(c, "--cache", "SIZE", o->cache,
                    "Of each cache, or a share of all bytes as in 5%; no limit by default");
  add(c, "--cache-objects", "N", o->cache_objects, "The same in pages")->excludes(cache);
  c->add_flag("--sequential", o->sequential, "Finish each request before the next begins");
  add(c, "--warm-up", "AMOUNT", o->warm_up,
      "Leave the start out of every figure: 10min, 50000 (requests) or 20%");
  add(c, "--sample", "SHARE", o->sample,
      "Take this share of the pages, as in 5%, and scale the caches to match");
  add(c, "--follow", "OBJECT", o->follow, "Tell each hop, hook, store and eviction of this page");
  add(c, "--print-lines", "N", o->print_lines,
      "The most lines of print and --follow for a run; 1000 by default")
      ->check(CLI::Range(0, 1'000'000'000));
  c->add_flag("--strict", o->strict, "Exit with 1 if a program has any fault, or spends a hop budget");
  c->add_flag("--no-limits", o->no_limits, "Let programs take any time and memory");
  c->add_flag("--optimum", o->optimum, "Also find the fixed placement of least cost");
  add(c, "--seed", "N", o->seed, "The seed, or the first of several; 1 by default")
      ->check(CLI::NonNegativeNumber);
  add(c, "--seeds", "N", o->seeds, "Run this many seeds, and give confidence intervals")
      ->check(CLI::Range(1, 10'000));
  add_pairs(c, "--set", o->parameters, "A parameter, for the heuristics and evictions that have it");
  add_pairs(c, "--with", o->settings, "Any setting of a scenario, as in workload.alpha=0.9");
  add_pairs(c, "--sweep", o->sweeps, "Run at each value of a setting, as in cache=1%,2%,5%");
  add(c, "--jobs", "N", o->jobs, "Runs at a time; one for each core by default")->check(CLI::Range(1, 4096));
  add_output(c, o->output, command_line);
  auto* part = add(c, "--part", "I/N", o->part, "Do only this part of the runs, and print them for --merge");
  part->excludes("--csv")->excludes("--report");
  auto* merge = add(c, "--merge", "FILE...", o->merge, "Join the outputs of all parts");
  c->parse_complete_callback([command = c, merge] {
    for (const CLI::Option* given : merge->empty() ? std::vector<CLI::Option*>() : command->parse_order()) {
      if (!http::is_one_of(given->get_name(), {"--merge", "--json", "--csv", "--report", "--strict"}))
        throw CLI::ExcludesError("--merge", given->get_name());
    }
  });
}

void add_replay(CLI::App& app, std::function<int()>& chosen, const std::string& command_line) {
  const auto [c, o] = add_command(
      app, "replay", "Drive a running testbed from a trace, and print the same figures", replay, chosen);
  add(c, "trace", "TRACE", o->trace, "In any format that sim reads")->required();
  add(c, "--testbed", "FILE", o->testbed, "The testbed file; replay stands in for its servers")->required();
  add(c, "--speed", "FACTOR", o->speed, "Faster than real time by this factor, or max; 1 by default");
  c->add_flag("--sequential", o->sequential, "Finish each request before the next begins");
  add(c, "--warm-up", "AMOUNT", o->warm_up,
      "Leave the start out of every figure: 10min, 50000 (requests) or 20%");
  add_pairs(c, "--with", o->settings, "A setting of the trace, as in trace.ttl=10min");
  add_output(c, o->output, command_line);
}

void add_record(CLI::App& app, std::function<int()>& chosen) {
  const auto [c, o] = add_command(
      app, "record", "Write the requests at every edge to a trace, until interrupted", record, chosen);
  add_target(c, o->target);
  add(c, "-o,--output", "FILE", o->output, "The trace; - for standard output")->required();
  add(c, "--for", "DURATION", o->duration, "Stop after this long");
  add(c, "--sample", "SHARE", o->sample, "Take this share of the keys, as in 5%");
  c->add_flag("--hash", o->hashes_keys, "Write a hash in place of each key, so that the trace can be shared");
}

void add_advise(CLI::App& app, std::function<int()>& chosen, const std::string& command_line) {
  const auto [c, o] = add_command(
      app, "advise", "Say which heuristic and how much cache the nodes' traffic wants", advise, chosen);
  o->output.command = command_line;
  add(c, "heuristic,--heuristic", "FILE", o->files, "Heuristics of your own, to try beside the shipped ones")
      ->delimiter(',');
  require_target(c, o->target);
  auto* trace = add(c, "--trace", "FILE", o->trace, "A recording, or any trace that sim reads");
  add(c, "--for", "DURATION", o->duration, "Without a trace, first record for this long; 1min by default")
      ->excludes(trace);
  add(c, "--figure", "FIGURE", o->figure,
      "origin_load (the default), hit_ratio, byte_hit_ratio, mean_hops, traffic or mean_latency_ms");
  add_pairs(c, "--with", o->settings, "A setting of the trace, as in trace.ttl=10min");
  auto* apply = c->add_flag("--apply", o->applies, "Load the best, watch it, and roll back if it does worse");
  add(c, "--trial", "DURATION", o->trial, "Watch it for no longer than this; as --for by default")
      ->needs(apply);
  c->add_flag("--json", o->output.json, "Print everything, as JSON");
  add(c, "--report", "FILE.html", o->output.report, "Also write a report with the curves");
}

/// Says so if the first argument is neither a command nor a flag.
bool is_known(CLI::App& app, const std::string& first) {
  std::vector<std::string> names;
  for (const CLI::App* command : app.get_subcommands({})) names.push_back(command->get_name());
  if (first.starts_with('-') || std::ranges::count(names, first) != 0) return true;
  std::cerr << "unknown command '" << printable(first) << "'; the commands are "
            << CLI::detail::join(names, ", ") << '\n';
  return false;
}

int run(int argc, char** argv) {
  CLI::App app("An overlay of active nodes that caches HTTP, by heuristics you can replace while it runs",
               "hopcache");
  app.set_version_flag("--version", "hopcache " HOPCACHE_VERSION);
  app.require_subcommand(0, 1);
  std::function<int()> chosen;
  for (const auto add_one :
       {add_node, add_up, add_keys, add_status, add_load, add_rollback, add_check, add_reload, add_explain,
        add_get, add_send, add_purge, add_inventory, add_inspect, add_record})
    add_one(app, chosen);
  std::string command_line = "hopcache";
  for (const char* argument : std::span(argv, argv + argc).subspan(1))
    command_line.append(" ").append(argument);
  add_sim(app, chosen, command_line);
  add_replay(app, chosen, command_line);
  add_advise(app, chosen, command_line);
  constexpr int kUsage = 2;
  if (argc > 1 && !is_known(app, std::span(argv, argv + argc)[1])) return kUsage;
  const CommandLine given(app, {argv + 1, argv + argc});
  try {
    app.parse(given.reversed());
  } catch (const CLI::ParseError& error) {
    if (app.exit(error) == 0) return 0;
    std::cerr << given.sources_in(error.what());
    return kUsage;
  }
  if (!chosen) {
    std::cerr << app.help();
    return kUsage;
  }
  try {
    const int status = chosen();
    if (std::fflush(stdout) != 0 && errno != EPIPE) throw Error("cannot write to standard output");
    return status;
  } catch (const Error& error) {
    std::cerr << printable(error.what()) << '\n' << given.sources_in(error.what());
    return 1;
  }
}

}  // namespace
}  // namespace hc::cli

int main(int argc, char** argv) {
  std::signal(SIGXFSZ, SIG_IGN);  // NOLINT(cert-err33-c): a write past `ulimit -f` then fails with a reason
  try {
    return hc::cli::run(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << hc::printable(error.what()) << '\n';
    return 1;
  }
}
