#include "tests/support/simulated_disk.hpp"

#include <utility>

#include "base/error.hpp"

namespace hc::test {
namespace {

void write_at(std::string& file, ByteCount offset, std::string_view bytes) {
  if (file.size() < offset + bytes.size()) file.resize(offset + bytes.size());
  file.replace(offset, bytes.size(), bytes);
}

}  // namespace

class SimulatedDisk::OpenFile final : public File {
 public:
  OpenFile(SimulatedDisk& disk, std::string name)
      : disk_(disk), name_(std::move(name)), inode_(disk.names_.at(name_)) {}

  bool read(ByteCount offset, std::span<const std::span<char>> parts, Waiting waiting) const override {
    if (waiting == Waiting::never && !disk_.has_page_cache) return false;
    if (disk_.unreadable && name_.ends_with(*disk_.unreadable)) {
      if (waiting == Waiting::never) return false;
      throw Error("cannot read " + name_ + ": Input/output error");
    }
    for (const std::span<char> part : parts) {
      if (offset + part.size() > inode_->now.size()) return false;
      offset += inode_->now.copy(part.data(), part.size(), offset);
      disk_.bytes_read += part.size();
    }
    return true;
  }

  void write(ByteCount offset, std::string_view bytes) override {
    const std::size_t first = disk_.random_() % (bytes.size() + 1);
    disk_.operate("write");
    if (disk_.space().bytes < bytes.size()) throw Error("cannot write: No space left on device");
    add(offset, bytes.substr(0, first));
    if (disk_.is_full) throw Error("cannot write: No space left on device");
    disk_.operate("torn write");
    add(offset + first, bytes.substr(first));
    disk_.bytes_written += bytes.size();
  }

  void sync() override {
    disk_.operate("sync of a file");
    for (const auto& [offset, bytes] : std::exchange(inode_->unsynced, {}))
      write_at(inode_->synced, offset, bytes);
  }

 private:
  void add(ByteCount offset, std::string_view bytes) {
    if (bytes.empty()) return;
    write_at(inode_->now, offset, bytes);
    inode_->unsynced.emplace_back(offset, bytes);
  }

  SimulatedDisk& disk_;
  std::string name_;
  std::shared_ptr<Inode> inode_;
};

void SimulatedDisk::mount(Clock& clock) {
  clock_ = &clock;
  plan_.reset();
  if (left_) names_ = *std::exchange(left_, std::nullopt);
}

void SimulatedDisk::unmount() {
  for (const Job& job : std::exchange(in_turn_, {})) job();
  ++mounts_;
}

void SimulatedDisk::crash(Crash kind) {
  constexpr std::size_t kSector = 512;
  if (left_) return;
  Names names = kind == Crash::process ? names_ : synced_names_;
  for (const Names& change : kind == Crash::power ? unsynced_names_ : std::vector<Names>()) {
    if (random_() % 4 == 0) continue;
    for (const auto& [file, inode] : change) names[file] = inode;
  }
  std::erase_if(names, [](const auto& entry) { return !entry.second; });
  for (auto& [file, inode] : names) {
    const auto before = std::exchange(inode, std::make_shared<Inode>(*inode));
    if (kind == Crash::process) continue;
    const bool is_lucky = random_() % 2 == 0;
    for (const auto& [offset, bytes] : std::exchange(inode->unsynced, {})) {
      for (std::size_t at = 0, size = 0; at < bytes.size(); at += size) {
        size = kSector - (offset + at) % kSector;
        if (is_lucky || random_() % 16 != 0) write_at(inode->synced, offset + at, bytes.substr(at, size));
      }
    }
    inode->now = inode->synced;
  }
  left_ = names;
  // The names that outlast a power failure are not followed from one crash to the next.
  synced_names_ = names;
  unsynced_names_.clear();
}

void SimulatedDisk::operate(const char* kind) {
  if (is_read_only) throw Error("cannot write: Read-only file system");
  if (!plan_ || left_ || plan_->first-- != 0) return;
  ++crashes[kind];
  crash(plan_->second);
}

ByteCount SimulatedDisk::used() const {
  ByteCount total = 0;
  for (const auto& [file, inode] : names_) total += inode->now.size();
  return total;
}

Folder::Space SimulatedDisk::space() {
  return room == Space::kPlenty ? Space() : Space{room - std::min(room, used())};
}

void SimulatedDisk::delete_all_files() {
  for (const auto& [file, inode] : std::exchange(names_, {})) deleted_.push_back(file);
}

void SimulatedDisk::set_frozen(bool is_frozen) {
  if (is_frozen) return void(overdue_ = 0);
  for (auto jobs = std::exchange(overdue_, std::nullopt).value_or(0); jobs > 0; --jobs) run_next_in_turn();
}

std::map<std::string, ByteCount> SimulatedDisk::list() {
  std::map<std::string, ByteCount> files;
  for (const auto& [file, inode] : names_) files[file] = inode->now.size();
  return files;
}

FilePtr SimulatedDisk::open(const std::string& file) {
  if (!names_.contains(file)) {
    operate("creation");
    names_[file] = std::make_shared<Inode>();
    if (!left_) unsynced_names_.push_back({{file, names_[file]}});
  }
  return std::make_shared<OpenFile>(*this, file);
}

void SimulatedDisk::remove(const std::string& file) {
  operate("removal");
  if (names_.erase(file) != 0 && !left_) unsynced_names_.push_back({{file, nullptr}});
}

void SimulatedDisk::rename(const std::string& from, const std::string& to) {
  operate("renaming");
  names_[to] = names_.extract(from).mapped();
  if (!left_) unsynced_names_.push_back({{from, nullptr}, {to, names_[to]}});
}

void SimulatedDisk::sync() {
  operate("sync of the folder");
  if (left_) return;
  synced_names_ = names_;
  unsynced_names_.clear();
}

void SimulatedDisk::later(Duration delay, Job job) {
  clock_->call_at(clock_->now() + delay, [this, mounts = mounts_, job = std::move(job)] {
    if (mounts == mounts_ && !left_) job();
  });
}

void SimulatedDisk::in_turn(Job job) {
  in_turn_.push_back(std::move(job));
  later(pause(), [this] { overdue_ ? void(++*overdue_) : run_next_in_turn(); });
}

void SimulatedDisk::run_next_in_turn() {
  const Job first = std::move(in_turn_.front());
  in_turn_.erase(in_turn_.begin());
  first();
}

void SimulatedDisk::aside(Job job) { later(pause(), std::move(job)); }
void SimulatedDisk::back(Job job) { later({}, std::move(job)); }

}  // namespace hc::test
