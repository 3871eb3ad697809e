#include "base/outbox.hpp"

#include <algorithm>

namespace hc {
namespace {

constexpr std::size_t kLargestCopy = 2 * kKiB;
constexpr std::size_t kLargestIdleBuffer = 64 * kKiB;

}  // namespace

void Outbox::append(const Bytes& bytes) {
  if (bytes.size() <= kLargestCopy) return append(bytes.view());
  pieces_.push_back({bytes, bytes.size()});
  size_ += bytes.size();
}

std::span<std::string_view> Outbox::front(std::span<std::string_view> views) const {
  views = views.first(std::min(views.size(), pieces_.size() - first_));
  std::size_t text_at = text_start_;
  for (std::size_t i = 0; i < views.size(); ++i) {
    const Piece& piece = pieces_[first_ + i];
    if (piece.shared.empty()) {
      views[i] = std::string_view(text_).substr(text_at, piece.size);
      text_at += piece.size;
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
