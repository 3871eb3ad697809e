#include "client/mirrors/plan.hpp"

#include <algorithm>

#include "base/hash.hpp"

namespace hc::client::mirrors {
namespace {

/// Enough blocks that the last ones cost little time, and few enough that requests and their table do too.
ByteCount block_size_for(ByteCount size) {
  constexpr ByteCount kUsualBlocks = 256;
  constexpr ByteCount kMostBlocks = 65536;
  return std::max(std::clamp(size / kUsualBlocks, 32 * kKiB, kMiB), (size + kMostBlocks - 1) / kMostBlocks);
}

}  // namespace

Plan::Plan(std::size_t mirrors, Writer write) : write_(std::move(write)), vote_(mirrors), mirrors_(mirrors) {}

Range Plan::range_of(std::size_t block) const {
  return {block * block_size_, std::min((block + 1) * block_size_ + kSeam, size_)};
}

ByteCount Plan::size_of(std::size_t block) const {
  return std::min(block_size_, size_ - block * block_size_);
}

std::optional<std::size_t> Plan::block_at(Range range) const {
  const std::size_t block = range.first / block_size_;
  return block < blocks_.size() && range_of(block) == range ? std::optional(block) : std::nullopt;
}

bool Plan::has_asked(MirrorId mirror, Range range) const {
  return std::ranges::count(mirrors_[mirror].asked, range) != 0;
}

std::size_t Plan::askers_of(Range range) const {
  std::size_t askers = 0;
  for (MirrorId mirror = 0; mirror < mirrors_.size(); ++mirror) {
    if (leaders_[mirror] && has_asked(mirror, range)) ++askers;
  }
  return askers;
}

std::optional<Range> Plan::next(MirrorId mirror) {
  const auto range = vote_.present()[mirror] ? choose(mirror) : std::nullopt;
  if (range) mirrors_[mirror].asked.push_back(*range);
  return range;
}

std::optional<Range> Plan::choose(MirrorId mirror) {
  if (!leaders_[mirror]) {
    for (const Range sample : vote_.owed_by(mirror)) {
      if (!has_asked(mirror, sample)) return sample;
    }
    return std::nullopt;
  }
  if (accepted_) return std::nullopt;
  for (; unclaimed_ < blocks_.size(); ++unclaimed_) {
    if (!is_held(unclaimed_) && askers_of(range_of(unclaimed_)) == 0) return range_of(unclaimed_);
  }
  for (std::size_t& block = mirrors_[mirror].compared; is_suspected() && block < blocks_.size(); ++block) {
    if (!blocks_[block].witnesses[mirror] && !has_asked(mirror, range_of(block))) return range_of(block);
  }
  return under_way(mirror) == 0 ? straggler() : std::nullopt;
}

/// Of the blocks that only one mirror is asked for, the one that looks like coming last.
std::optional<Range> Plan::straggler() const {
  std::optional<Range> last;
  double longest = 0;
  for (const Mirror& mirror : mirrors_) {
    double wait = 0;
    for (const Range range : mirror.asked) {
      wait += static_cast<double>(range.size()) / static_cast<double>(mirror.received + 1);
      const auto block = block_at(range);
      if (!block || is_held(*block) || askers_of(range) > 1 || wait <= longest) continue;
      longest = wait;
      last = range;
    }
  }
  return last;
}

void Plan::receive(MirrorId mirror, ByteCount size, Range range, std::string_view bytes) {
  std::erase(mirrors_[mirror].asked, range);
  mirrors_[mirror].received += bytes.size();
  const Hash hash = quick_hash(bytes);
  vote_.hear(mirror, size, range, hash);
  follow_vote();
  const auto block = block_at(range);
  if (block && leaders_[mirror] && !accepted_) take_block(mirror, *block, hash, bytes);
}

void Plan::take_block(MirrorId mirror, std::size_t index, Hash hash, std::string_view bytes) {
  Block& block = blocks_[index];
  const bool was_held = is_held(index);
  if (block.witnesses.any() && block.whole == hash) {
    block.witnesses.set(mirror);
  } else {
    if (block.witnesses.any()) vote_.dispute(range_of(index), mirror, hash, block.witnesses, block.whole);
    if (was_held) return follow_vote();
    write_(range_of(index).first, bytes.substr(0, size_of(index)));
    block = {hash, quick_hash(bytes.substr(0, kSeam)), quick_hash(bytes.substr(size_of(index))),
             MirrorSet().set(mirror), mirror};
    suspected_ = false;
  }
  if (!was_held) held_ += size_of(index);
  check_seams(mirror, index);
  follow_vote();
}

void Plan::check_seams(MirrorId mirror, std::size_t index) {
  const auto compare = [&](std::size_t later, Hash own, const Block& neighbour, Hash theirs) {
    if (neighbour.witnesses.none() || own == theirs) return;
    const Range seam{range_of(later).first, range_of(later - 1).end};
    vote_.dispute(seam, mirror, own, neighbour.witnesses, theirs);
  };
  const Block& block = blocks_[index];
  if (index > 0) compare(index, block.start, blocks_[index - 1], blocks_[index - 1].seam);
  if (index + 1 < blocks_.size())
    compare(index + 1, block.seam, blocks_[index + 1], blocks_[index + 1].start);
}

void Plan::follow_vote() {
  if (leaders_ == vote_.leaders()) return;
  leaders_ = vote_.leaders();
  if (vote_.size().value_or(size_) != size_) {
    size_ = *vote_.size();
    block_size_ = block_size_for(size_);
    blocks_.assign((size_ + block_size_ - 1) / block_size_, {});
    suspected_ = false;
  }
  held_ = 0;
  for (std::size_t block = 0; block < blocks_.size(); ++block) held_ += is_held(block) ? size_of(block) : 0;
  rewind();
}

void Plan::rewind() {
  unclaimed_ = 0;
  for (Mirror& mirror : mirrors_) mirror.compared = 0;
}

void Plan::release(MirrorId mirror) {
  if (under_way(mirror) == 0) return;
  mirrors_[mirror].asked.clear();
  rewind();
}

void Plan::lose(MirrorId mirror) {
  release(mirror);
  vote_.lose(mirror);
}

void Plan::disown(MirrorId mirror) {
  release(mirror);
  vote_.disown(mirror);
  follow_vote();
}

void Plan::reject_leaders() {
  vote_.reject_leaders();
  follow_vote();
}

void Plan::accept() {
  accepted_ = true;
  vote_.confirm_leaders();
}

bool Plan::is_unanimous() const {
  const MirrorSet left = leaders_ & vote_.present();
  return std::ranges::all_of(blocks_, [&](const Block& block) { return (block.witnesses & left) == left; });
}

ByteCount Plan::given_by(MirrorId mirror) const {
  ByteCount given = 0;
  for (std::size_t index = 0; index < blocks_.size(); ++index) {
    const Block& block = blocks_[index];
    const MirrorSet trusted = block.witnesses & leaders_;
    if (!trusted[mirror]) continue;
    // An outvoted giver's block goes to the first of those who gave it too.
    const bool is_first = (trusted >> mirror).count() == trusted.count();
    if (trusted[block.giver] ? block.giver == mirror : is_first) given += size_of(index);
  }
  return given;
}

}  // namespace hc::client::mirrors
