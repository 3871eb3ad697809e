#include <fmt/format.h>

#include <algorithm>

#include "base/quantity.hpp"
#include "base/text.hpp"
#include "capsules/shipped.hpp"
#include "cli/arguments.hpp"
#include "cli/commands.hpp"
#include "client/notes.hpp"
#include "client/shim.hpp"
#include "client/trial.hpp"

namespace hc::cli {
namespace {

std::string choose_type(const SendOptions& options, const std::vector<std::string>& types) {
  if (options.type.empty() && types.size() == 1) return types.front();
  std::string type = options.type.empty() ? "start" : options.type;
  if (std::ranges::count(types, type) != 0) return type;
  if (types.empty())
    throw Error(options.program + ": it defines no capsules; a heuristic is loaded with `hopcache load`");
  throw Error(fmt::format("{}: it has no capsule type '{}'; give --type with one of {}", options.program,
                          type, fmt::join(types, ", ")));
}

/// Long enough for the program to be fetched hop by hop over emulated links, and for a reply to come back.
Duration emulated_delays(const config::Testbed& testbed) {
  Duration total{};
  for (const config::NodeConfig& node : testbed.nodes) {
    for (const mesh::Neighbour& link : node.neighbours) total += link.delay;
  }
  return 2 * total;
}

}  // namespace

int send(const SendOptions& options) {
  const config::Testbed testbed = config::read_testbed(options.testbed);
  parse_from("--to", options.to, [&](std::string_view name) { testbed.node(name); });
  const Duration wait = options.wait.empty() ? std::chrono::seconds(1) + emulated_delays(testbed)
                                             : parse_from("--wait", options.wait, parse_duration);
  const ee::CodePtr code = capsules::read_program(options.program, parse_pairs("--set", options.settings));
  if (code->is_native())
    throw Error(options.program + ": only Lua can be sent; native code is loaded with `hopcache load`");
  const std::string type = choose_type(options, client::try_program(code, testbed.limits).capsule_types);
  ee::Value::Table notes;
  for (const auto& [name, text] : parse_pairs("--note", options.notes))
    notes.push_back({{name}, client::typed_note(text)});

  client::Shim shim(testbed, options.via);
  shim.send(code, type, options.to, {std::move(notes)}, options.budget);
  std::uint64_t received = 0;
  bool faulted = false;
  while (received != options.count) {
    const auto delivery = shim.receive(wait);
    if (!delivery) break;
    if (!delivery->fault.empty()) {
      fmt::print(stderr, "{} (at node '{}')\n", printable(delivery->fault), delivery->from);
      faulted = true;
      continue;
    }
    const auto* text = std::get_if<std::string>(&delivery->value.content);
    fmt::print("{}\n", text != nullptr ? printable(*text) : delivery->value.to_text());
    std::fflush(stdout);  // NOLINT(cert-err33-c): main checks the stream
    ++received;
  }
  if (options.count && received < *options.count)
    throw Error(fmt::format("{} of {} deliveries came in time", received, *options.count));
  if (received == 0 && !faulted)
    fmt::print(stderr, "sent; nothing came back within {:g} s\n", to_seconds(wait));
  return faulted ? 1 : 0;
}

}  // namespace hc::cli
