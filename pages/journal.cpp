#include "pages/journal.hpp"

#include <utility>

#include "base/error.hpp"
#include "base/packing.hpp"

namespace hc::pages {
namespace {

constexpr std::uint64_t kJournalSeed = 1;
constexpr Duration kLongestUnwritten = std::chrono::milliseconds(250);
constexpr Duration kLongestPause = std::chrono::seconds(10);
constexpr Duration kLongestWrite = std::chrono::seconds(5);
constexpr ByteCount kLargestJournal = 1024 * kMiB;

}  // namespace

/// What only the folder's writing thread touches.
struct Journal::Writer {
  Outcome write(Folder& folder, std::string_view content, bool is_snapshot) {
    try {
      if (is_snapshot) {
        folder.remove(name + ".new");
        file = folder.open(name + ".new");
        size = 0;
      }
      if (!file) throw Error(folder.name() + "/" + name + " has missed an earlier change");
      add(content);
      file->sync();
      if (is_snapshot) {
        folder.rename(name + ".new", name);
        folder.sync();
      }
      // An empty record says that all before it is on the disk, so that damage is not taken for a torn write.
      add({});
      return {};
    } catch (const Error& error) {
      return {error.what(), give_up(folder)};
    }
  }

  void add(std::string_view content) {
    std::string record;
    append_record(record, content, kJournalSeed);
    file->write(size, record);
    size += record.size();
  }

  bool give_up(Folder& folder) {
    file = nullptr;
    try {
      folder.remove(name);
      folder.sync();
      return true;
    } catch (const Error&) {
      return false;
    }
  }

  std::string name;
  FilePtr file{};
  ByteCount size = 0;
};

std::optional<std::string> Journal::read(Folder& folder, const std::string& name, ee::Counters& counters) {
  const auto files = folder.list();
  if (!files.contains(name)) return std::nullopt;
  std::string bytes(std::min(files.at(name), kLargestJournal), '\0');
  std::string content;
  bool is_torn = false;
  bool is_damaged = !folder.open(name)->read_into(bytes);
  scan_records(bytes, kJournalSeed, [&](std::string_view record, bool follows_damage) {
    is_torn |= follows_damage;
    is_damaged |= is_torn && record.empty();
    if (!is_torn) content += record;
  });
  if (!is_damaged && !content.empty()) return content;
  counters.report(ee::Counter::disk_records_damaged,
                  folder.name() + "/" + name + " is damaged, and starts afresh");
  return std::nullopt;
}

Journal::Journal(Folder& folder, Clock& clock, ee::Counters& counters, std::string name,
                 std::function<std::string()> snapshot)
    : folder_(folder),
      clock_(clock),
      counters_(counters),
      snapshot_(std::move(snapshot)),
      writer_(std::make_shared<Writer>(Writer{std::move(name)})),
      due_(clock,
           [this] {
             if (!is_writing_ && (allowance_ == 0 || !changes_.empty() || !waiters_.empty())) write();
           }),
      stall_due_(clock, [this] { refuse_waiters_if_stalled(); }) {
  folder.on_loss(writer_->name, lifeline_.guarded([this] { start_afresh(); }));
}

std::string& Journal::changes() {
  if (changes_.size() >= allowance_) {
    allowance_ = 0;
    changes_.clear();
  }
  due_.ring_within(kLongestUnwritten);
  return changes_;
}

void Journal::start_afresh() {
  allowance_ = 0;
  due_.ring_within({});
}

void Journal::flush(Done done) {
  if (done) waiters_.push_back(std::move(done));
  if (is_writing_) stall_due_.ring_by(std::max(stalls_at_, clock_.now()));
  due_.ring_within({});
}

void Journal::close() {
  if (allowance_ == 0 || !changes_.empty()) write();
}

void Journal::write() {
  const bool is_snapshot = changes_.size() >= allowance_;
  std::string content = std::exchange(changes_, {});
  write_waiters_ = std::exchange(waiters_, {});
  if (content.empty() && !is_snapshot) return on_written({});
  if (is_snapshot) content = snapshot_();
  allowance_ = is_snapshot ? std::max(kMiB, 2 * content.size()) : allowance_ - content.size();
  bytes_written_ += content.size();
  is_writing_ = true;
  stalls_at_ = clock_.now() + kLongestWrite;
  if (!write_waiters_.empty()) stall_due_.ring_by(stalls_at_);
  folder_.in_turn(lifeline_.round_trip(
      folder_,
      [&folder = folder_, writer = writer_, content = std::move(content), is_snapshot] {
        return writer->write(folder, content, is_snapshot);
      },
      [this](const Outcome& outcome) { on_written(outcome); }));
}

void Journal::refuse_waiters_if_stalled() {
  if (!is_writing_) return;
  if (clock_.now() < stalls_at_) return stall_due_.ring_by(stalls_at_);
  for (std::vector<Done>* waiters : {&write_waiters_, &waiters_}) {
    for (const Done& done : std::exchange(*waiters, {})) done(false);
  }
}

void Journal::on_written(const Outcome& outcome) {
  is_writing_ = false;
  const bool has_failed = !outcome.problem.empty();
  if (has_failed) {
    counters_.report(ee::Counter::disk_errors, outcome.problem);
    allowance_ = 0;
  }
  if (!waiters_.empty()) due_.ring_within({});
  // A start without the file costs every page, so the first new tries come soon.
  pause_ = has_failed ? std::clamp(2 * pause_, kLongestUnwritten, kLongestPause) : Duration(0);
  if (allowance_ == 0 || !changes_.empty()) due_.ring_within(std::max(pause_, kLongestUnwritten));
  for (const Done& done : std::exchange(write_waiters_, {})) done(outcome.is_safe);
}

}  // namespace hc::pages
