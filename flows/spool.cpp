#include "flows/spool.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace hc::flows {

void Spool::recharge() {
  const ByteCount border = std::clamp(collected_from_, begin_, end_);
  passing_.set(border - begin_);
  filling_.set(end_ - border);
}

void Spool::append(Bytes bytes) {
  // Smaller blocks are merged, or a body that trickles would be mostly overhead.
  constexpr std::size_t kSmallBlock = 4 * kKiB;
  if (bytes.empty()) return;
  end_ += bytes.size();
  recharge();
  if (!blocks_.empty() && blocks_.back().bytes.size() + bytes.size() <= kSmallBlock) {
    blocks_.back() = {end_, Bytes::joined(std::array{blocks_.back().bytes, bytes})};
  } else {
    blocks_.push_back({end_, std::move(bytes)});
  }
}

void Spool::complete(http::Fields trailers) {
  complete_ = true;
  trailers_ = std::move(trailers);
}

void Spool::release_before(ByteCount offset) {
  const auto first_kept =
      std::ranges::upper_bound(blocks_, std::min(offset, collected_from_), {}, &Block::end);
  if (first_kept == blocks_.begin()) return;
  begin_ = std::prev(first_kept)->end;
  recharge();
  for (auto block = blocks_.begin(); released_ && block != first_kept; ++block)
    released_->add(block->bytes.view());
  blocks_.erase(blocks_.begin(), first_kept);
}

void Spool::collect_from(ByteCount offset) {
  collected_from_ = offset;
  recharge();
}

void Spool::stop_charging() {
  passing_.set(0);
  filling_.set(0);
}

void Spool::pack() {
  const ByteCount until = complete_ ? end_ : end_ / kMostMapped * kMostMapped;
  if (until <= packed_ || (blocks_.size() == 1 && until < kLeastMapped)) return;
  const pages::Blocks loose = blocks({packed_, until});
  const pages::Blocks rest = blocks({until, end_});
  blocks_.erase(std::ranges::upper_bound(blocks_, packed_, {}, &Block::end), blocks_.end());
  for (const Bytes& bytes : pages::stored_form({loose.data(), loose.size()}))
    blocks_.push_back({packed_ += bytes.size(), bytes});
  for (const Bytes& bytes : rest) blocks_.push_back({blocks_.back().end + bytes.size(), bytes});
}

pages::Blocks Spool::hand_over(BodyMeter& meter) {
  pack();
  pages::Blocks body = blocks({0, end_});
  if (!meter.count(body)) return body;
  for (std::size_t i = 0; i < body.size(); ++i) blocks_[i].bytes = body[i];
  return body;
}

Bytes Spool::at(ByteCount offset) const {
  if (offset == begin_ && !blocks_.empty()) return blocks_.front().bytes;
  const auto block = std::ranges::upper_bound(blocks_, offset, {}, &Block::end);
  if (block == blocks_.end()) return {};
  const std::size_t size = block->end - offset;
  return block->bytes.slice(block->bytes.size() - size, size);
}

pages::Blocks Spool::blocks(http::ByteRange range) const {
  pages::Blocks found;
  for (ByteCount offset = range.first; offset < range.end; offset += found.back().size()) {
    Bytes bytes = at(offset);
    found.push_back(bytes.size() > range.end - offset ? bytes.slice(0, range.end - offset)
                                                      : std::move(bytes));
  }
  return found;
}

std::optional<Digest> Spool::digest_before(ByteCount offset) const {
  if (!released_ && begin_ != 0) return std::nullopt;
  Sha256Stream hash = released_ ? *released_ : Sha256Stream();
  for (const Bytes& bytes : blocks({begin_, std::min(offset, end_)})) hash.add(bytes.view());
  return hash.digest();
}

}  // namespace hc::flows
