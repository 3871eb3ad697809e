#include "client/mirrors/vote.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace hc::client::mirrors {

std::vector<Range> Vote::samples_for(ByteCount size) const {
  std::vector<Range> samples{kFirstSample};
  if (size > kFirstSample.end)
    samples.push_back({std::max(kFirstSample.end, size - kFirstSample.size()), size});
  if (const auto found = disputed_.find(size); found != disputed_.end())
    samples.insert(samples.end(), found->second.begin(), found->second.end());
  return samples;
}

std::vector<Range> Vote::owed_by(MirrorId mirror) const {
  const Voter& voter = voters_[mirror];
  if (!voter.size) return {kFirstSample};
  std::vector<Range> owed = samples_for(*voter.size);
  std::erase_if(owed, [&](Range range) { return voter.samples.contains({range.first, range.end}); });
  return owed;
}

void Vote::hear(MirrorId mirror, ByteCount size, Range range, Hash hash) {
  Voter& voter = voters_[mirror];
  if (voter.size.value_or(size) != size) return disown(mirror);
  voter.size = size;
  if (std::ranges::count(samples_for(size), range) == 0) return;
  record(mirror, range, hash);
  count();
}

void Vote::dispute(Range range, MirrorId mirror, Hash its, MirrorSet others, Hash theirs) {
  if (others[mirror]) return disown(mirror);
  const ByteCount size = *voters_[mirror].size;
  for (MirrorId other = 0; other < voters_.size(); ++other) {
    const Voter& voter = voters_[other];
    if (!others[other] || voter.disowned || voter.rejected || first_difference(voter, voters_[mirror]))
      continue;
    if (std::ranges::count(samples_for(size), range) == 0) disputed_[size].push_back(range);
    record(other, range, theirs);
  }
  hear(mirror, size, range, its);
}

void Vote::record(MirrorId mirror, Range range, Hash hash) {
  Voter& voter = voters_[mirror];
  if (voter.samples.try_emplace({range.first, range.end}, hash).first->second != hash) voter.disowned = true;
}

void Vote::lose(MirrorId mirror) { voters_[mirror].lost = true; }

void Vote::disown(MirrorId mirror) {
  voters_[mirror].disowned = true;
  count();
}

void Vote::reject_leaders() {
  for (MirrorId mirror = 0; mirror < voters_.size(); ++mirror) voters_[mirror].rejected |= leaders_[mirror];
  count();
}

void Vote::count() {
  if (confirmed_) return;
  std::map<std::pair<ByteCount, decltype(Voter::samples)>, MirrorSet> parties;
  for (MirrorId mirror = 0; mirror < voters_.size(); ++mirror) {
    const Voter& voter = voters_[mirror];
    if (!voter.disowned && !voter.rejected && owed_by(mirror).empty())
      parties[{*voter.size, voter.samples}].set(mirror);
  }
  // Among equals the lead stays where it is, so that no blocks are fetched again for nothing.
  const MirrorSet before = leaders_;
  const auto rank = [&](MirrorSet party) { return std::pair(party.count(), (party & before).any()); };
  leaders_.reset();
  runner_up_ = 0;
  for (auto& [file, party] : parties) {
    if (rank(party) > rank(leaders_)) std::swap(party, leaders_);
    runner_up_ = std::max(runner_up_, party.count());
  }
}

const Vote::Voter* Vote::leader() const {
  for (MirrorId mirror = 0; mirror < voters_.size(); ++mirror) {
    if (leaders_[mirror]) return &voters_[mirror];
  }
  return nullptr;
}

std::optional<ByteCount> Vote::size() const { return leaders_.any() ? leader()->size : std::nullopt; }

MirrorSet Vote::present() const {
  MirrorSet present;
  for (MirrorId mirror = 0; mirror < voters_.size(); ++mirror) {
    const Voter& voter = voters_[mirror];
    present[mirror] = !voter.lost && !voter.disowned && !voter.rejected;
  }
  return present;
}

MirrorSet Vote::awaited() const {
  MirrorSet awaited = present() & ~leaders_;
  for (MirrorId mirror = 0; mirror < voters_.size(); ++mirror) {
    if (awaited[mirror] && owed_by(mirror).empty()) awaited.reset(mirror);
  }
  return awaited;
}

std::optional<Range> Vote::first_difference(const Voter& a, const Voter& b) {
  for (const auto& [range, hash] : a.samples) {
    const auto found = b.samples.find(range);
    if (found != b.samples.end() && found->second != hash) return Range{range.first, range.second};
  }
  return std::nullopt;
}

std::string Vote::difference(MirrorId mirror) const {
  const Voter& voter = voters_[mirror];
  if (leaders_.none() || !voter.size) return {};
  if (voter.size != size()) return fmt::format("its size is {} bytes, not {}", *voter.size, *size());
  const auto range = first_difference(voter, *leader());
  if (!range) return {};
  return fmt::format("its content differs within bytes {}-{}", range->first,
                     std::min(range->end, *voter.size) - 1);
}

}  // namespace hc::client::mirrors
