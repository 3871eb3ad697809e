#include "client/mirrors/mirrors.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/sha256_stream.hpp"
#include "client/direct.hpp"
#include "client/edge_names.hpp"
#include "client/mirrors/plan.hpp"
#include "client/mirrors/response.hpp"
#include "client/mirrors/whole_copy.hpp"

namespace hc::client::mirrors {
namespace {

using namespace std::chrono_literals;

constexpr std::chrono::seconds kPatience = 15s;
constexpr std::chrono::seconds kPatienceWithLastMirror = 60s;
/// How long a whole file waits for mirrors that cannot change the vote, only so as to report on them.
constexpr Duration kGrace = 1s;
constexpr int kMostFruitlessConnections = 3;
constexpr int kMostRedirects = 10;

struct Mirror {
  /// After redirects.
  http::Url url;
  Inbox inbox;
  std::unique_ptr<Source> source;
  http::ResponsePtr first_response;
  int redirects = 0;
  /// Connections made since it last answered.
  int connections = 0;
  bool ignores_ranges = false;
  std::string remark;
};

class Transfer {
 public:
  Transfer(const Job& job, Download& download)
      : job_(job),
        download_(download),
        plan_(job.urls.size(), [&download](ByteCount at, auto bytes) { download.write_at(at, bytes); }),
        mirrors_(job.urls.size()) {
    for (MirrorId id = 0; id < mirrors_.size(); ++id) move_to(id, parse(job.urls[id]));
  }

  Report run() {
    while (!is_over()) {
      for (MirrorId id = 0; id < mirrors_.size(); ++id) keep_busy(id);
      wait_for_news();
      for (MirrorId id = 0; id < mirrors_.size(); ++id) read_inbox(id);
      job_.on_progress(plan_.held(), plan_.vote().size().value_or(0));
    }
    Report report{.failure = failure_};
    std::vector<RangelessMirror> rangeless;
    for (MirrorId id = 0; id < mirrors_.size(); ++id) {
      mirrors_[id].source.reset();
      report.mirrors.push_back({job_.urls[id], plan_.given_by(id), remark_on(id)});
      if (mirrors_[id].ignores_ranges) rangeless.push_back({id, to_text(mirrors_[id].url)});
    }
    if (failure_.empty()) {
      download_.resize(plan_.held());
    } else if (!rangeless.empty() && failure_ != kNoMajority) {
      fetch_whole_copy(job_, rangeless, plan_.vote().size(), download_, report);
    }
    return report;
  }

 private:
  http::Url parse(const std::string& text) const {
    return job_.testbed ? parse_page_url(text) : parse_direct_url(text);
  }

  /// One place gets one vote, by however many names it is reached.
  void move_to(MirrorId id, http::Url url) {
    for (MirrorId other = 0; other < mirrors_.size(); ++other) {
      if (other != id && !mirrors_[other].url.target.empty() && to_text(mirrors_[other].url) == to_text(url))
        return drop(id, "the same as " + job_.urls[other]);
    }
    mirrors_[id].url = std::move(url);
  }

  void keep_busy(MirrorId id) {
    Mirror& mirror = mirrors_[id];
    while (plan_.under_way(id) < (mirror.source ? mirror.source->capacity() : 1)) {
      const auto range = plan_.next(id);
      if (!range) break;
      if (plan_.under_way(id) == 1) mirror.inbox.heard = loop_.now();
      try {
        if (!mirror.source) connect(mirror);
      } catch (const Error& error) {
        return drop(id, error.what());
      }
      mirror.source->ask(*range);
    }
    if (!plan_.vote().present()[id] || (plan_.under_way(id) == 0 && !plan_.vote().leaders()[id])) hang_up(id);
  }

  void connect(Mirror& mirror) {
    ++mirror.connections;
    mirror.source = job_.testbed ? overlay_source(loop_, mirror.inbox, mirror.url, *job_.testbed, job_.via)
                                 : direct_source(loop_, mirror.inbox, mirror.url);
  }

  void wait_for_news() {
    const auto has_news = [](const Mirror& m) { return !m.inbox.parts.empty() || !m.inbox.end.empty(); };
    loop_.run_until([&] { return std::ranges::any_of(mirrors_, has_news); }, 100ms);
    // Time for which this process was stopped, or busy with the disk, is not the mirrors' silence.
    const Duration turn = loop_.now() - std::exchange(last_turn_, loop_.now());
    if (turn < 1s) return;
    for (Mirror& mirror : mirrors_) mirror.inbox.heard = last_turn_;
  }

  void read_inbox(MirrorId id) {
    Mirror& mirror = mirrors_[id];
    while (!mirror.inbox.parts.empty()) {
      const Part part = std::move(mirror.inbox.parts.front());
      mirror.inbox.parts.pop_front();
      mirror.connections = 0;
      if (const auto size = examine(id, part)) plan_.receive(id, *size, part.asked, part.body);
    }
    const Vote& vote = plan_.vote();
    const bool has_stand_in = (vote.leaders() & vote.present()).reset(id).any();
    const auto patience = has_stand_in ? kPatience : kPatienceWithLastMirror;
    if (!mirror.inbox.end.empty()) {
      mirror.connections < kMostFruitlessConnections ? hang_up(id) : drop(id, mirror.inbox.end);
    } else if (plan_.under_way(id) != 0 && loop_.now() - mirror.inbox.heard > patience) {
      drop(id, fmt::format("sent nothing for {} s", patience.count()));
    }
  }

  /// Returns the size of its file if the part is of use. If not, it has dealt with the mirror.
  std::optional<ByteCount> examine(MirrorId id, const Part& part) {
    Mirror& mirror = mirrors_[id];
    const http::Response& response = *part.answer.http;
    try {
      if (auto to = mirror.first_response ? std::nullopt : redirection(mirror.url, response)) {
        if (++mirror.redirects > kMostRedirects) throw Error("redirects too often");
        hang_up(id);
        move_to(id, job_.testbed ? parse(to_text(*to)) : std::move(*to));
        return std::nullopt;
      }
      if (!mirror.first_response) {
        mirror.first_response = part.answer.http;
        job_.on_first_answer(job_.urls[id], part.answer);
      }
      mirror.ignores_ranges = ignores_range(response);
      if (mirror.ignores_ranges) throw Error("ignores ranges");
      const ByteCount size = checked_size(part);
      const std::string_view validator = validator_name(*mirror.first_response);
      if (response.fields.find(validator) == mirror.first_response->fields.find(validator)) return size;
      hang_up(id);
      plan_.disown(id);
    } catch (const Error& error) {
      drop(id, error.what());
    }
    return std::nullopt;
  }

  void hang_up(MirrorId id) {
    mirrors_[id].source.reset();
    mirrors_[id].inbox = {};
    plan_.release(id);
  }

  void drop(MirrorId id, std::string reason) {
    mirrors_[id].remark = std::move(reason);
    hang_up(id);
    plan_.lose(id);
  }

  bool is_over() {
    const Vote& vote = plan_.vote();
    for (;;) {
      if (job_.sha256 && !verified_ && plan_.is_whole() && !plan_.is_suspected()) verify();
      if (job_.sha256 ? verified_ : plan_.is_whole() && vote.is_decided()) {
        whole_since_ = std::min(whole_since_, loop_.now());
        return vote.awaited().none() || loop_.now() - whole_since_ > kGrace;
      }
      if (vote.awaited().any()) return false;
      const bool is_tied = !job_.sha256 && vote.leaders().any() && !vote.is_decided();
      const bool is_stuck =
          plan_.is_suspected() ? plan_.is_unanimous() : (vote.leaders() & vote.present()).none();
      if (!is_tied && !is_stuck) return false;
      if (!job_.sha256 || vote.leaders().none()) return fail(is_tied);
      plan_.reject_leaders();
    }
  }

  bool fail(bool is_tied) {
    failure_ = is_tied ? kNoMajority : "no mirror is left to give the file";
    if (wrong_digest_) failure_ = wrong_sha256(*wrong_digest_, *job_.sha256);
    return true;
  }

  void verify() {
    Sha256Stream stream;
    download_.resize(plan_.held());
    download_.read_back([&](std::string_view bytes) { stream.add(bytes); });
    verified_ = stream.digest() == job_.sha256;
    if (verified_) return plan_.accept();
    if (!wrong_digest_) job_.on_notice("The SHA-256 is wrong. Comparing the mirrors block by block.");
    wrong_digest_ = stream.digest();
    plan_.suspect();
  }

  std::string remark_on(MirrorId id) const {
    const Vote& vote = plan_.vote();
    if (vote.is_disowned(id)) return "left out: its file changed during the download";
    if (const std::string how = vote.difference(id); !how.empty())
      return (failure_ == kNoMajority ? "disagrees: " : "left out: ") + how;
    if (!mirrors_[id].remark.empty())
      return (plan_.given_by(id) != 0 ? "failed: " : "left out: ") + mirrors_[id].remark;
    if (vote.is_rejected(id)) return "left out: its file has another SHA-256";
    return vote.awaited()[id] ? "had not answered by the end" : "";
  }

  const Job& job_;
  Download& download_;
  io::Loop loop_;
  Plan plan_;
  std::vector<Mirror> mirrors_;
  Time last_turn_ = loop_.now();
  Time whole_since_ = Time::max();
  bool verified_ = false;
  std::optional<Digest> wrong_digest_;
  std::string failure_;
};

}  // namespace

Report fetch(const Job& job, Download& download) {
  if (job.urls.size() > kMostMirrors)
    throw Error(fmt::format("{} mirrors are too many; the most is {}", job.urls.size(), kMostMirrors));
  return Transfer(job, download).run();
}

std::string wrong_sha256(const Digest& found, const Digest& wanted) {
  return fmt::format("the SHA-256 is {}, not {}", to_hex(view(found)), to_hex(view(wanted)));
}

}  // namespace hc::client::mirrors
