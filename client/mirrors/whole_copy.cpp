#include "client/mirrors/whole_copy.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/sha256_stream.hpp"
#include "client/direct.hpp"

namespace hc::client::mirrors {
namespace {

constexpr std::size_t kStart = 64 * kKiB;

/// Hands over the body, with its declared length, until `on_body` returns false. Returns what went wrong with
/// the mirror, if anything; what `on_body` throws goes on up.
std::string get(const Job& job, const std::string& url,
                const std::function<bool(std::string_view, std::optional<ByteCount>)>& on_body) {
  struct Enough {};
  std::optional<ByteCount> length;
  bool in_callback = false;
  const auto on_head = [&](const ee::Data& answer) {
    const http::Response& response = *answer.http;
    if (response.status != 200) throw Error(fmt::format("answered {} {}", response.status, response.reason));
    length = response.length;
  };
  const auto on_bytes = [&](std::string_view bytes) {
    in_callback = true;
    if (!on_body(bytes, length)) throw Enough{};
    in_callback = false;
  };
  try {
    job.testbed ? Shim(*job.testbed, job.via).get(url, on_bytes, on_head)
                : get_directly(url, on_bytes, on_head);
  } catch (const Enough&) {
    return {};
  } catch (const Error& error) {
    if (in_callback) throw;
    return error.what();
  }
  return {};
}

struct Glimpse {
  RangelessMirror mirror;
  std::optional<ByteCount> length;
  std::string start;

  bool agrees_with(const Glimpse& other) const {
    return start == other.start && (!length || !other.length || length == other.length);
  }
};

std::vector<RangelessMirror> majority_of(const Job& job, const std::vector<RangelessMirror>& mirrors,
                                         Report& report) {
  std::vector<Glimpse> glimpses;
  for (const RangelessMirror& mirror : mirrors) {
    Glimpse glimpse{mirror};
    const std::string problem = get(job, mirror.url, [&](std::string_view bytes, auto length) {
      glimpse.length = length;
      glimpse.start += bytes.substr(0, kStart - glimpse.start.size());
      return glimpse.start.size() < kStart;
    });
    if (problem.empty()) glimpses.push_back(std::move(glimpse));
    if (!problem.empty()) report.mirrors[mirror.index].remark = "left out: " + problem;
  }
  const auto support = [&](const Glimpse& glimpse) {
    return std::ranges::count_if(glimpses, [&](const Glimpse& other) { return glimpse.agrees_with(other); });
  };
  const auto best = std::ranges::max_element(glimpses, {}, support);
  std::vector<RangelessMirror> majority;
  for (const Glimpse& glimpse : glimpses) {
    if (glimpse.agrees_with(*best)) {
      majority.push_back(glimpse.mirror);
      continue;
    }
    report.mirrors[glimpse.mirror.index].remark += ", and its size or content differs";
    if (support(glimpse) == support(*best)) report.failure = kNoMajority;
  }
  if (report.failure == kNoMajority) majority.clear();
  return majority;
}

}  // namespace

void fetch_whole_copy(const Job& job, const std::vector<RangelessMirror>& mirrors,
                      std::optional<ByteCount> size, Download& download, Report& report) {
  for (const RangelessMirror& mirror :
       job.sha256 || mirrors.size() == 1 ? mirrors : majority_of(job, mirrors, report)) {
    Sha256Stream stream;
    ByteCount held = 0;
    std::string problem = get(job, mirror.url, [&](std::string_view bytes, std::optional<ByteCount> length) {
      download.write_at(held, bytes);
      if (job.sha256) stream.add(bytes);
      held += bytes.size();
      job.on_progress(held, length.value_or(0));
      return true;
    });
    if (problem.empty() && job.sha256 && stream.digest() != job.sha256) {
      problem = "its file has another SHA-256";
      report.failure = wrong_sha256(stream.digest(), *job.sha256);
    }
    if (problem.empty() && !job.sha256 && size.value_or(held) != held)
      problem = fmt::format("its size is {} bytes, not {}", held, *size);
    if (!problem.empty()) {
      report.mirrors[mirror.index].remark = "left out: " + problem;
      continue;
    }
    download.resize(held);
    report.failure.clear();
    for (Contribution& other : report.mirrors) other.bytes = 0;
    report.mirrors[mirror.index].bytes = held;
    report.mirrors[mirror.index].remark = "ignores ranges, so the whole file is from it alone";
    return;
  }
}

}  // namespace hc::client::mirrors
