#include <fmt/format.h>

#include "base/file.hpp"
#include "base/quantity.hpp"
#include "base/text.hpp"
#include "cli/advice_commands.hpp"
#include "cli/advice_text.hpp"
#include "cli/arguments.hpp"
#include "cli/interruption.hpp"
#include "cli/progress_bar.hpp"
#include "cli/results_output.hpp"
#include "cli/screen.hpp"
#include "client/discovery.hpp"
#include "client/trial.hpp"
#include "lab/advice/in_force.hpp"
#include "overlay/status/json_text.hpp"

namespace hc::cli {
namespace {

namespace json = boost::json;

std::vector<lab::Candidate> given_candidates(const AdviseOptions& options, const config::Testbed& testbed) {
  std::vector<lab::Candidate> given;
  for (const std::string& file : options.files) {
    if (!capsules::is_shipped_name(file) && !file.ends_with(".lua") && !file.ends_with(".so"))
      throw Error(fmt::format("{} is not a .lua or .so file; a trace goes after --trace", file));
    const ee::CodePtr code = capsules::read_program(file);
    client::try_program(code, testbed.limits);
    if (given.emplace_back(code, file).entrant.only_evicts)
      throw Error(
          file +
          " is an eviction, and advice takes only heuristics; score it with `hopcache sim --eviction`");
  }
  return given;
}

lab::Options trace_settings(const AdviseOptions& options) {
  lab::Options settings;
  for (const auto& [key, value] : parse_pairs("--with", options.settings)) {
    if (!key.starts_with("trace."))
      throw Error(fmt::format("--with: '{}' is not a setting of the trace; the testbed gives the rest", key));
    settings[key] = {value, "--with"};
  }
  return settings;
}

/// Its name is gone at once, so nothing is left however the program ends.
class NamelessFile {
 public:
  NamelessFile() {
    if (!file_) throw Error("cannot make a temporary file: " + last_system_error());
  }
  std::string path() const { return fmt::format("/proc/self/fd/{}", fileno(file_.get())); }

 private:
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_{std::tmpfile(), std::fclose};
};

json::object switchover_json(const lab::Switchover& outcome) {
  const auto value = [&](std::optional<double> loss) {
    return loss ? json::value(outcome.goal.value(*loss)) : nullptr;
  };
  return {
      {"kept", outcome.failure.empty()},     {"rolled_back", outcome.was_loaded && !outcome.failure.empty()},
      {"failure", as_utf8(outcome.failure)}, {"figure", outcome.goal.key()},
      {"before", value(outcome.before)},     {"after", value(outcome.after)}};
}

void write_report(ResultsOutput& output, const lab::Advice& advice, const AdviseOptions& options) {
  ProgressBar bar;
  json::object results = lab::advice_results(advice, std::ref(bar));
  results["command"] = as_utf8(options.output.command);
  json::array& notes = results["notes"].emplace_array();
  for (const std::string& line : advice_lines(advice, options.target.flags())) notes.emplace_back(line);
  for (const std::string& note : advice.notes) notes.emplace_back(as_utf8(note));
  output.write_report(results);
}

void print_lines(const std::vector<std::string>& lines) {
  print_now(fmt::format("{}\n", fmt::join(lines, "\n")));
}

}  // namespace

int advise(const AdviseOptions& options) {
  const lab::Goal goal =
      parse_from("--figure", options.figure, [](const auto& name) { return lab::Goal(name); });
  const std::string recorded = options.duration.empty() ? "1min" : options.duration;
  const Duration trial = options.trial.empty() ? parse_from("--for", recorded, parse_duration)
                                               : parse_from("--trial", options.trial, parse_duration);
  const config::Testbed testbed =
      options.target.admin.empty() ? options.target.read() : client::discover(options.target.seed());
  ResultsOutput output(options.output);
  const std::vector<lab::Candidate> given = given_candidates(options, testbed);
  lab::Options settings = trace_settings(options);
  std::vector<std::string> notes;
  const lab::Candidate current = lab::candidate_in_force(testbed, given, notes);

  std::optional<NamelessFile> recording;
  if (options.trace.empty() &&
      make_recording({options.target, recording.emplace().path(), recorded, {}}) == 0)
    throw Error(
        "no request came, so the trace is too short and no change is advised; give --for, or --trace");
  settings["trace.file"] = {recording ? recording->path() : options.trace, "--trace"};
  ProgressBar bar;
  lab::Advice advice = lab::advise(testbed, settings, goal, current, given, std::ref(bar));
  bar.clear();
  advice.notes.insert(advice.notes.begin(), notes.begin(), notes.end());
  for (const std::string& note : advice.notes) fmt::print(stderr, "{}\n", printable(note));
  if (!options.output.json) print_lines(advice_lines(advice, options.target.flags()));
  if (!options.output.report.empty()) write_report(output, advice, options);

  json::object document = lab::advice_json(advice);
  bool has_failed = false;
  if (options.applies && advice.verdict == lab::Advice::Verdict::change) {
    fmt::print(stderr, "Trying it on the live overlay; Ctrl-C rolls it back.\n");
    const Interruption is_interrupted;
    const lab::Switchover outcome = lab::switch_over(testbed, advice, trial, std::cref(is_interrupted));
    document["applied"] = switchover_json(outcome);
    if (!options.output.json) print_lines(switchover_lines(advice, outcome));
    has_failed = !outcome.failure.empty();
  }
  if (options.output.json) print_now(status::json_text(document) + "\n");
  return has_failed ? 1 : 0;
}

}  // namespace hc::cli
