#include <fmt/core.h>

#include "base/error.hpp"
#include "base/text.hpp"
#include "cli/commands.hpp"
#include "cli/table.hpp"
#include "client/direct.hpp"
#include "client/download.hpp"
#include "client/shim.hpp"

namespace hopcache::cli {
namespace {

std::string describe(const ee::TraceHop& hop, const client::Answer& answer) {
  if (hop.role == ee::Role::stored) return "passed it on, and kept a copy";
  if (hop.role == ee::Role::passed) return "passed it on";
  if (hop.role == ee::Role::revalidated)
    return hop.node == answer.answered_by ? "answered from its cache, once validated" : "validated its copy";
  if (hop.node != answer.answered_by) return "confirmed the copy below";
  if (answer.outcome == ee::Outcome::fetched) return "answered from the server";
  return answer.outcome == ee::Outcome::hit ? "answered from its cache" : "answered from its cache, stale";
}

void print_trace(const client::Answer& answer) {
  std::vector<Row> rows;
  rows.reserve(answer.path.size());
  for (const ee::TraceHop& hop : answer.path) {
    rows.push_back({std::to_string(rows.size() + 1), hop.node,
                    fmt::format("{:.1f} ms", to_seconds(hop.elapsed) * 1000), describe(hop, answer)});
  }
  fmt::print(stderr, "{}{} {}, answered by {}, age {:.0f} s\n", format_table("><><", rows),
             answer.response->status, printable(answer.response->reason), answer.answered_by,
             to_seconds(answer.age));
}

}  // namespace

int get(const GetOptions& options) {
  if (!options.output.empty() && options.urls.size() > 1) throw Error("-o takes the body of one URL");
  std::optional<client::Shim> shim;
  if (!options.via.empty()) shim.emplace(mesh::read_testbed(options.testbed), options.via);

  for (const std::string& url : options.urls) {
    client::Download download(options.output);
    const auto on_body = [&](std::string_view bytes) { download.write(bytes); };
    const auto on_head = [&](const client::Answer& answer) {
      const http::Response& response = *answer.response;
      if (options.trace && shim) print_trace(answer);
      if (options.trace && !shim) {
        for (const auto member : response.fields.members("Cache-Status"))
          fmt::print(stderr, "Cache-Status: {}\n", printable(member));
      }
      if (response.status / 100 == 2) return;
      const auto location = response.fields.find("Location");
      throw Error(fmt::format("{}: {} {}{}{}", url, response.status, response.reason, location ? ", to " : "",
                              location.value_or("")));
    };
    shim ? shim->get(url, on_body, on_head) : client::get_directly(url, on_body, on_head);
    download.finish();
  }
  return 0;
}

}  // namespace hopcache::cli
