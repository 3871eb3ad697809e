#include "capsules/transfers/spool.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace hc::capsules {
namespace {

/// Smaller blocks are merged, or a body that trickles would be mostly overhead.
constexpr std::size_t kSmallBlock = 4 * kKiB;
constexpr ByteCount kLargestSingleBlock = 128 * kKiB;

}  // namespace

Spool::Spool(const pages::PagePtr& page)
    : source_(page->source()), page_(page->fetch), complete_(true), is_metered_(true) {
  if (source_) end_ = page->size();
  for (const Bytes& bytes : pages::body_of(page)) blocks_.push_back({end_ += bytes.size(), bytes});
}

void Spool::charge_to(ByteCount* gauge) {
  if (gauge_ != nullptr) *gauge_ -= end_ - begin_;
  gauge_ = gauge;
  if (gauge_ != nullptr) *gauge_ += end_ - begin_;
}

void Spool::append(Bytes bytes) {
  if (bytes.empty()) return;
  end_ += bytes.size();
  if (gauge_ != nullptr) *gauge_ += bytes.size();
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
  const auto first_kept = std::ranges::upper_bound(blocks_, offset, {}, &Block::end);
  if (first_kept == blocks_.begin()) return;
  const ByteCount new_begin = std::prev(first_kept)->end;
  if (gauge_ != nullptr) *gauge_ -= new_begin - begin_;
  begin_ = new_begin;
  for (auto block = blocks_.begin(); released_ && block != first_kept; ++block)
    released_->add(block->bytes.view());
  blocks_.erase(blocks_.begin(), first_kept);
}

std::optional<Digest> Spool::digest_before(ByteCount offset) const {
  if ((!released_ && begin_ != 0) || (source_ && offset != 0)) return std::nullopt;
  Sha256Stream hash = released_ ? *released_ : Sha256Stream();
  for (ByteCount position = begin_; position < std::min(offset, end_);) {
    const auto piece = at(position).view().substr(0, offset - position);
    hash.add(piece);
    position += piece.size();
  }
  return hash.digest();
}

Bytes Spool::at(ByteCount offset) const {
  if (offset == begin_ && !blocks_.empty()) return blocks_.front().bytes;
  const auto block = std::ranges::upper_bound(blocks_, offset, {}, &Block::end);
  if (block == blocks_.end()) return {};
  const std::size_t size = block->end - offset;
  return block->bytes.slice(block->bytes.size() - size, size);
}

pages::Blocks Spool::blocks() const {
  pages::Blocks body;
  if (blocks_.size() > 1) body.reserve(blocks_.size());
  for (const Block& block : blocks_) body.push_back(block.bytes);
  if (body.size() > 1 && end_ - begin_ <= kLargestSingleBlock)
    return {Bytes::joined({body.data(), body.size()})};
  return body;
}

pages::Blocks Spool::metered_blocks(BodyMeter& meter) {
  pages::Blocks body = blocks();
  if (std::exchange(is_metered_, true) || !meter.count(body)) return body;
  for (std::size_t i = 0; i < body.size(); ++i) blocks_[i].bytes = body[i];
  return body;
}

}  // namespace hc::capsules
