#include <fmt/core.h>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "cli/advice_commands.hpp"
#include "cli/interruption.hpp"
#include "client/edge_taps.hpp"
#include "client/recording.hpp"
#include "lab/option_reader.hpp"

namespace hc::cli {
namespace {

double share_of_keys(const std::string& text) {
  if (text.empty()) return 1;
  const lab::Options given{{"sample", {text, "--sample"}}};
  lab::OptionReader reader(given, "record");
  const double share = reader.share("sample").value_or(1);
  if (share == 0) reader.reject("sample", "it must be above 0, as in 5%");
  return share;
}

void note_newcomers(const Target& target, const config::Testbed& recorded, std::vector<std::string>& lacks) {
  try {
    for (const config::NodeConfig& node : target.read(std::chrono::seconds(3)).nodes) {
      if (std::ranges::count(recorded.nodes, node.name, &config::NodeConfig::name) == 0)
        lacks.push_back(node.name + " has joined meanwhile, so the recording lacks its requests");
    }
  } catch (const Error&) {
    return;  // the lacks say already that the cluster is out of reach
  }
}

}  // namespace

std::uint64_t make_recording(const RecordOptions& options) {
  using Clock = std::chrono::steady_clock;
  const double share = share_of_keys(options.sample);
  const bool is_timed = !options.duration.empty();
  const Duration duration = is_timed ? parse_from("--for", options.duration, parse_duration) : Duration();
  const config::Testbed testbed = options.target.read();
  std::error_code absent;
  if (std::filesystem::equivalent(options.output, options.target.testbed, absent))
    throw Error(fmt::format("-o: {} is the testbed file; name another", options.output));

  const Interruption is_interrupted;
  client::EdgeTaps taps(testbed, share);
  const auto start = Clock::now();
  std::optional<client::RecordingWriter> writer;
  const auto add = [&](const ee::NodeName& edge, const pages::Tapped& request) {
    writer->add(edge, request);
  };
  try {
    writer.emplace(options.output, share, options.hashes_keys);
    fmt::print(stderr, "Recording {}.\n", is_timed ? "for " + options.duration : "until you press Ctrl-C");
    while (!is_interrupted() && (!is_timed || Clock::now() < start + duration)) {
      taps.listen(add);
      writer->flush();
    }
  } catch (const Error&) {
    taps.finish([](const ee::NodeName& /*edge*/, const pages::Tapped& /*request*/) {});
    throw;
  }
  taps.finish(add);
  std::vector<std::string> lacks = taps.lacks();
  if (testbed.is_cluster()) note_newcomers(options.target, testbed, lacks);
  writer->finish(lacks);
  for (const std::string& lack : lacks) fmt::print(stderr, "{}\n", printable(lack));
  fmt::print(stderr, "Recorded {} requests in {:.1f} s, and lost {}.\n", writer->requests(),
             std::chrono::duration<double>(Clock::now() - start).count(), taps.lost());
  return writer->requests();
}

int record(const RecordOptions& options) {
  make_recording(options);
  return 0;
}

}  // namespace hc::cli
