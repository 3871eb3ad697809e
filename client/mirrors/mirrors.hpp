// Parallel access: one file from several mirrors at once (Rodriguez, "Scalable Content Distribution in the
// Internet", chapter 6).
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/hash.hpp"
#include "client/download.hpp"
#include "client/shim.hpp"

namespace hc::client::mirrors {

/// One file to fetch, and whom to tell of the progress.
struct Job {
  std::vector<std::string> urls;
  std::optional<Digest> sha256;
  /// With a testbed, requests go through the overlay from the node `via`.
  std::optional<config::Testbed> testbed;
  std::string via;

  std::function<void(ByteCount held, ByteCount size)> on_progress = [](ByteCount, ByteCount) {};
  /// Says why the work will take longer than it seemed.
  std::function<void(std::string_view)> on_notice = [](std::string_view) {};
  std::function<void(const std::string& url, const ee::Data&)> on_first_answer = [](auto&, auto&) {};
};

struct Contribution {
  std::string url;
  /// The bytes of the file that came from this mirror.
  ByteCount bytes = 0;
  /// Why the mirror gave no more; empty if nothing was wrong.
  std::string remark;
};

struct Report {
  /// One for each URL, in their order.
  std::vector<Contribution> mirrors;
  /// Empty if the file is whole.
  std::string failure;
};

/// Writes the file to a download of Order::any, which the caller finishes unless the report has a failure.
/// Throws Error for a bad URL, or if the download cannot be written. Through the overlay, threads may be left
/// waiting.
Report fetch(const Job& job, Download& download);

/// The failure of a file that has another digest than the one wanted.
std::string wrong_sha256(const Digest& found, const Digest& wanted);

}  // namespace hc::client::mirrors
