#include <fmt/core.h>

#include <algorithm>
#include <ranges>

#include "base/text.hpp"
#include "cli/arguments.hpp"
#include "cli/commands.hpp"
#include "client/admin_client.hpp"
#include "client/edge_names.hpp"
#include "client/shim.hpp"

namespace hc::cli {
namespace {

/// A longer body is left unread. A node that is storing it goes on by itself.
constexpr ByteCount kMostRead = 4 * kMiB;
struct ReadEnough : std::exception {};

http::Fields parse_headers(const std::vector<std::string>& lines) {
  http::Fields fields;
  for (const std::string_view line : lines) {
    const std::string_view name = line.substr(0, line.find(':'));
    if (name == line || !http::is_token(name) || !http::is_field_text(line))
      throw Error(fmt::format("--header: '{}' is not 'Name: value'", line));
    if (http::same_name(name, "Host"))
      throw Error("--header: give the host in the URL, as in http://example.org/page");
    fields.add(name, http::trim(line.substr(name.size() + 1)));
  }
  return fields;
}

std::string conclusion(const ee::Data& answer) {
  const bool is_hit = answer.outcome == ee::Outcome::hit || answer.outcome == ee::Outcome::stale_hit;
  if (is_hit) return fmt::format("a hit at {}", answer.answered_by);
  if (answer.reason == ee::Reason::none) return fmt::format("answered by {}", answer.answered_by);
  return fmt::format("a miss ({}), because {}", ee::name_of(answer.reason), ee::words_for(answer.reason));
}

void tell(const ee::Data& answer) {
  fmt::print("{}: {}\n", answer.http->status, conclusion(answer));
  for (const ee::TraceHop& hop : std::views::reverse(answer.trace)) {
    std::string sentences;
    for (const auto& [node, sentence] : answer.account)
      sentences += node == hop.node ? "  " + printable(sentence) + "\n" : "";
    fmt::print(
        "\n{}\n{}", hop.node,
        sentences.empty() ? "  No account has come; a node on the way is of an older release.\n" : sentences);
  }
  std::string lines;
  for (const auto [name, value] : answer.http->fields) {
    if (http::is_one_of(name, {"Cache-Control", "CDN-Cache-Control", "Surrogate-Control", "Expires", "Vary",
                               "ETag", "Last-Modified", "Location"}))
      lines += fmt::format("  {}: {}\n", name, printable(value));
    if (http::same_name(name, "Set-Cookie"))
      lines += fmt::format("  {}: {}=...\n", name, printable(value.substr(0, value.find('='))));
  }
  fmt::print("\n{}", lines.empty() ? "The response has no header about caching.\n"
                                   : "The response's headers about caching:\n" + lines);
}

}  // namespace

int explain(const ExplainOptions& options) {
  const config::Testbed testbed = options.target.read();
  const http::Fields fields = parse_headers(options.headers);
  const bool lacks_scheme = !options.url.starts_with('/') && options.url.find("://") == std::string::npos;
  const std::string url = (lacks_scheme ? "http://" : "") + options.url;
  const auto edge = std::ranges::find_if(testbed.nodes, &config::NodeConfig::is_edge);
  ee::NodeName via = options.via.empty() ? testbed.described_by : options.via;
  if (via.empty()) via = (edge != testbed.nodes.end() ? *edge : testbed.nodes.back()).name;
  if (testbed.file.empty()) {
    const client::AdminClient admin(testbed, client::longest_wait_for_head(testbed.limits));
    tell(admin.explain(via, client::request_for(url, client::edge_names(testbed), fields)));
    return 0;
  }
  client::Shim shim(testbed, via);
  ByteCount read = 0;
  try {
    shim.get(
        url,
        [&](std::string_view bytes) {
          read += bytes.size();
          if (read > kMostRead) throw ReadEnough();
        },
        [](const ee::Data& answer) {
          tell(answer);
          if (answer.http->fields.find("Content-Type").value_or("").starts_with("text/event-stream"))
            throw ReadEnough();
        },
        fields);
  } catch (const ReadEnough&) {  // NOLINT(bugprone-empty-catch): all has been told
  }
  return 0;
}

}  // namespace hc::cli
