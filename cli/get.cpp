#include <fmt/core.h>

#include <cstdlib>
#include <ranges>

#include "base/error.hpp"
#include "base/quantity.hpp"
#include "base/sha256_stream.hpp"
#include "base/text.hpp"
#include "cli/arguments.hpp"
#include "cli/commands.hpp"
#include "cli/progress_bar.hpp"
#include "cli/table.hpp"
#include "client/direct.hpp"
#include "client/download.hpp"
#include "client/mirrors/mirrors.hpp"
#include "client/shim.hpp"

namespace hc::cli {
namespace {

std::string describe(const ee::TraceHop& hop, const ee::Data& answer) {
  if (hop.role == ee::Role::stored) return "passed it on, and kept a copy";
  if (hop.role == ee::Role::passed) return "passed it on";
  if (hop.role == ee::Role::revalidated)
    return hop.node == answer.answered_by ? "answered from its cache, once validated" : "validated its copy";
  if (hop.node != answer.answered_by) return "confirmed the copy below";
  if (answer.outcome == ee::Outcome::fetched) return "answered from the server";
  return answer.outcome == ee::Outcome::hit ? "answered from its cache" : "answered from its cache, stale";
}

void print_trace(const ee::Data& answer) {
  std::vector<Row> rows;
  rows.reserve(answer.trace.size());
  for (const ee::TraceHop& hop : std::views::reverse(answer.trace)) {
    rows.push_back({std::to_string(rows.size() + 1), hop.node,
                    fmt::format("{:.1f} ms", to_seconds(hop.elapsed) * 1000), describe(hop, answer)});
  }
  fmt::print(stderr, "{}{} {}, answered by {}, age {:.0f} s\n", format_table("><><", rows),
             answer.http->status, printable(answer.http->reason), answer.answered_by, to_seconds(answer.age));
}

void print_path(const GetOptions& options, const ee::Data& answer) {
  if (!options.via.empty()) return print_trace(answer);
  for (const auto member : answer.http->fields.members("Cache-Status"))
    fmt::print(stderr, "Cache-Status: {}\n", printable(member));
}

void get_one(const GetOptions& options, const std::optional<Digest>& sha256, const std::string& url,
             std::optional<client::Shim>& shim) {
  client::Download download(options.output);
  Sha256Stream stream;
  ProgressBar bar;
  ByteCount held = 0;
  ByteCount size = 0;
  const auto on_body = [&](std::string_view bytes) {
    download.write(bytes);
    if (sha256) stream.add(bytes);
    held += bytes.size();
    if (!options.output.empty() && options.output != "-") bar.show_bytes(held, size);
  };
  const auto on_head = [&](const ee::Data& answer) {
    const http::Response& response = *answer.http;
    if (options.trace) print_path(options, answer);
    size = response.length.value_or(0);
    if (response.status / 100 == 2) return;
    const auto location = response.fields.find("Location");
    throw Error(fmt::format("{}: {} {}{}{}", url, response.status, response.reason, location ? ", to " : "",
                            location.value_or("")));
  };
  shim ? shim->get(url, on_body, on_head) : client::get_directly(url, on_body, on_head);
  if (sha256 && stream.digest() != sha256)
    throw Error(fmt::format("{}: {}", url, client::mirrors::wrong_sha256(stream.digest(), *sha256)));
  download.finish();
}

void print_contributions(const client::mirrors::Report& report) {
  std::vector<Row> rows;
  rows.reserve(report.mirrors.size());
  for (const auto& mirror : report.mirrors)
    rows.push_back({mirror.url, format_size(mirror.bytes), mirror.remark});
  fmt::print(stderr, "{}", format_table("<><", rows));
}

void print_total(const client::mirrors::Report& report, double seconds, bool is_verified) {
  ByteCount size = 0;
  for (const auto& mirror : report.mirrors) size += mirror.bytes;
  fmt::print(
      stderr, "{} in {:.1f} s, {}/s; {}\n", format_size(size), seconds,
      format_size(static_cast<ByteCount>(static_cast<double>(size) / seconds)),
      is_verified ? "the SHA-256 is right" : "only samples were compared, and --sha256 would check it all");
}

void get_from_mirrors(const GetOptions& options, client::mirrors::Job job) {
  const auto started = std::chrono::steady_clock::now();
  client::Download download(options.output, client::Download::Order::any);
  ProgressBar bar;
  job.on_progress = [&](ByteCount held, ByteCount size) { bar.show_bytes(held, size); };
  job.on_notice = [&](std::string_view notice) {
    bar.clear();
    fmt::print(stderr, "{}\n", notice);
  };
  job.on_first_answer = [&](const std::string& url, const ee::Data& answer) {
    if (!options.trace) return;
    job.on_notice(printable(url));
    print_path(options, answer);
  };
  const client::mirrors::Report report = client::mirrors::fetch(job, download);
  bar.clear();
  print_contributions(report);
  if (!report.failure.empty()) throw Error(report.failure);
  download.finish();
  print_total(report, std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count(),
              job.sha256.has_value());
}

/// Shims may still be waiting on their threads, so the libraries must not be torn down under them.
[[noreturn]] void get_from_mirrors_and_exit(const GetOptions& options, client::mirrors::Job job) {
  try {
    get_from_mirrors(options, std::move(job));
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", printable(error.what()));
    std::quick_exit(1);
  }
  std::quick_exit(0);
}

}  // namespace

int get(const GetOptions& options) {
  client::mirrors::Job job{.urls = options.urls, .via = options.via};
  if (!options.sha256.empty()) job.sha256 = parse_from("--sha256", options.sha256, digest_from_hex);
  if (job.sha256 && options.output.empty() && options.urls.size() > 1)
    throw Error("--sha256 is for one file; add -o FILE if the URLs are its mirrors");
  // Mirrors have shims of their own, but a node that cannot be reached is not their fault.
  std::optional<client::Shim> shim;
  if (!options.via.empty())
    shim.emplace(job.testbed.emplace(config::read_testbed(options.testbed)), options.via);

  if (options.output.empty() || options.urls.size() == 1) {
    for (const std::string& url : options.urls) get_one(options, job.sha256, url, shim);
  } else if (shim) {
    shim.reset();
    get_from_mirrors_and_exit(options, std::move(job));
  } else {
    get_from_mirrors(options, std::move(job));
  }
  return 0;
}

}  // namespace hc::cli
