#include "extensions/proxy/upload.hpp"

namespace hc::proxy {
namespace {

constexpr std::size_t kSmallestUploadBlock = 4 * kKiB;
/// Upload credit runs from end to end, so it is given ahead to cover the round trip.
constexpr ByteCount kUploadLead = 384 * kKiB;
constexpr ByteCount kSmallestUploadCredit = 64 * kKiB;

}  // namespace

void Upload::add(const ee::Body& body) {
  size_ += body.bytes.size();
  is_complete_ = body.last;
  if (!is_kept_) return;
  if (body.last) trailers_ = body.trailers;
  const bool is_block = body.last || body.bytes.size() >= kSmallestUploadBlock;
  if (!is_block) tail_.append(body.bytes.view());
  if (!tail_.empty() && (is_block || tail_.size() >= kSmallestUploadBlock)) {
    blocks_.push_back(Bytes::copy_of(tail_));
    tail_.clear();
  }
  if (is_block) blocks_.push_back(body.bytes);
  if (charge_) charge();
}

void Upload::stop_keeping() {
  is_kept_ = false;
  blocks_.clear();
  tail_.clear();
  charge_.reset();
}

void Upload::charge_to(std::atomic<ByteCount>& gauge) {
  if (!charge_) charge_ = {&gauge, Refund{0}};
  charge();
}

void Upload::charge() { *charge_ += size_ - std::exchange(charge_.get_deleter().bytes, size_); }

std::vector<ee::Body> Upload::pieces() const {
  std::vector<ee::Body> pieces;
  pieces.reserve(blocks_.size());
  for (const Bytes& block : blocks_) pieces.push_back({block, false, {}});
  if (!tail_.empty()) pieces.push_back({Bytes::copy_of(tail_), false, {}});
  if (is_complete_) pieces.back() = {blocks_.back(), true, trailers_};
  return pieces;
}

ByteCount Upload::take_credit() {
  const ByteCount due = size_ + kUploadLead - credit_given_;
  if (size_ == 0 || is_complete_ || due < kSmallestUploadCredit) return 0;
  credit_given_ += due;
  return due;
}

}  // namespace hc::proxy
