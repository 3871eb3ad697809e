#include "base/outbox.hpp"

#include <algorithm>

namespace hc {
namespace {

constexpr std::size_t kLargestCopy = 2 * kKiB;
constexpr std::size_t kLeastLoan = 32 * kKiB;
constexpr std::size_t kLargestIdleBuffer = 64 * kKiB;

}  // namespace

bool Outbox::Piece::is_lendable() const {
  return shared.is_hollow() || (shared.is_mapped() && shared.size() >= kLeastLoan);
}

void Outbox::append(const Bytes& bytes) {
  if (bytes.size() <= kLargestCopy) return append(bytes.view());
  pieces_.push_back({bytes, bytes.size()});
  size_ += bytes.size();
  lendable_ += pieces_.back().is_lendable() ? 1U : 0U;
}

void Outbox::append(FileSpan span) {
  pieces_.push_back({Bytes::hollow(span.size), span.size});
  size_ += span.size;
  ++lendable_;
  spans_.push_back(std::move(span));
}

std::size_t Outbox::pieces_before_lendable() const {
  std::size_t count = 0;
  while (!pieces_[first_ + count].is_lendable()) ++count;
  return count;
}

std::span<Outbox::Loan> Outbox::lendable_front(std::span<Loan> loans) const {
  std::size_t count = 0;
  for (auto span = spans_.begin(); count < std::min(loans.size(), pieces()); ++count) {
    const Piece& piece = pieces_[first_ + count];
    if (!piece.is_lendable()) break;
    const std::size_t written = piece.shared.size() - piece.size;
    if (piece.shared.is_hollow()) {
      loans[count] = {nullptr, span->descriptor, span->offset + written, piece.size};
      ++span;
    } else {
      loans[count] = {piece.shared.view().data() + written, -1, 0, piece.size};
    }
  }
  return loans.first(count);
}

std::span<std::string_view> Outbox::front(std::span<std::string_view> views) const {
  views = views.first(std::min(views.size(), pieces_.size() - first_));
  std::size_t text_at = text_start_;
  for (std::size_t i = 0; i < views.size(); ++i) {
    const Piece& piece = pieces_[first_ + i];
    if (piece.shared.empty()) {
      views[i] = std::string_view(text_).substr(text_at, piece.size);
      text_at += piece.size;
    } else if (piece.shared.is_hollow()) {
      return views.first(i);
    } else {
      views[i] = piece.shared.view().substr(piece.shared.size() - piece.size);
    }
  }
  return views;
}

void Outbox::consume(std::size_t count) {
  size_ -= count;
  while (first_ < pieces_.size()) {
    Piece& piece = pieces_[first_];
    const std::size_t taken = std::min(count, piece.size);
    if (piece.shared.empty()) text_start_ += taken;
    count -= taken;
    piece.size -= taken;
    if (piece.size != 0) break;
    if (lendable_ != 0 && piece.is_lendable()) {
      --lendable_;
      if (piece.shared.is_hollow()) spans_.erase(spans_.begin());
    }
    piece.shared = {};
    ++first_;
  }
  if (first_ * 2 >= pieces_.size()) {
    pieces_.erase(pieces_.begin(), pieces_.begin() + static_cast<std::ptrdiff_t>(first_));
    first_ = 0;
  }
  if (text_start_ * 2 >= text_.size()) {
    text_.erase(0, text_start_);
    text_start_ = 0;
  }
  if (size_ == 0 && text_.capacity() > kLargestIdleBuffer) text_.shrink_to_fit();
}

}  // namespace hc
