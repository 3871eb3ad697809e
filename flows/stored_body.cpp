#include "flows/stored_body.hpp"

#include "base/pool.hpp"

namespace hc::flows {
namespace {

class BodyInMemory final : public Source {
 public:
  explicit BodyInMemory(pages::PagePtr page) : page_(std::move(page)) {}

  Bytes read(ByteCount offset, ByteCount /*wanted*/) override {
    if (page_->blocks().empty()) return Bytes::within(page_, page_->small_body().substr(offset));
    for (; offset >= block_start_ + page_->blocks()[block_].size(); ++block_)
      block_start_ += page_->blocks()[block_].size();
    const Bytes& block = page_->blocks()[block_];
    return block.slice(offset - block_start_, block_start_ + block.size() - offset);
  }
  bool is_over(ByteCount offset) const override { return offset >= page_->size(); }

 private:
  pages::PagePtr page_;
  /// The block that was read last, and its offset.
  std::size_t block_ = 0;
  ByteCount block_start_ = 0;
};

class BodyOnDisk final : public Source, public std::enable_shared_from_this<BodyOnDisk> {
 public:
  BodyOnDisk(pages::PagePtr page, Shelf shelf) : page_(std::move(page)), shelf_(std::move(shelf)) {}

  Bytes read(ByteCount offset, ByteCount wanted) override {
    if (!has(offset) && !is_waiting_ && !has_failed_)
      read_from(offset, std::min(wanted, shelf_.largest_read));
    return has(offset) ? held_.slice(offset - held_at_, held_at_ + held_.size() - offset) : Bytes();
  }
  FileSpan span(ByteCount offset, ByteCount wanted) override {
    return has(offset) || is_waiting_ || has_failed_ ? FileSpan() : page_->source()->span(offset, wanted);
  }
  bool is_over(ByteCount offset) const override { return has_failed_ || offset >= page_->size(); }

 private:
  bool has(ByteCount offset) const { return offset < held_at_ + held_.size(); }

  void read_from(ByteCount offset, ByteCount most) {
    held_at_ = offset;
    held_ = page_->source()->read_now(offset, most);
    is_waiting_ = held_.empty();
    if (!is_waiting_) return;
    shelf_.read_later(page_, offset, most, [weak = weak_from_this()](Bytes bytes) {
      const auto self = weak.lock();
      if (!self) return;
      self->is_waiting_ = false;
      self->has_failed_ = bytes.empty();
      self->held_ = std::move(bytes);
    });
  }

  pages::PagePtr page_;
  Shelf shelf_;
  /// What was read last, and its offset.
  Bytes held_;
  ByteCount held_at_ = 0;
  bool is_waiting_ = false;
  bool has_failed_ = false;
};

/// Looks each slice up only when the flow comes to it, so it holds on to one at most.
class ChainOfSlices final : public Source {
 public:
  ChainOfSlices(ByteCount length, Shelf shelf) : length_(length), shelf_(std::move(shelf)) {}

  Bytes read(ByteCount offset, ByteCount wanted) override {
    return go_to(offset) ? slice_->read(offset - range_.first, std::min(wanted, range_.end - offset))
                         : Bytes();
  }
  FileSpan span(ByteCount offset, ByteCount wanted) override {
    return go_to(offset) ? slice_->span(offset - range_.first, std::min(wanted, range_.end - offset))
                         : FileSpan();
  }
  bool is_over(ByteCount offset) const override {
    return offset >= length_ || (offset < range_.end && (!slice_ || slice_->is_over(offset - range_.first)));
  }

 private:
  bool go_to(ByteCount offset) {
    if (offset >= range_.end) {
      range_ = http::slice_range(offset / http::kSliceSize, length_);
      pages::PagePtr page = shelf_.take_slice(offset / http::kSliceSize);
      slice_ = page ? stored_body(std::move(page), {shelf_.read_later, {}, shelf_.largest_read}) : nullptr;
    }
    return slice_ != nullptr;
  }

  ByteCount length_;
  Shelf shelf_;
  /// The slice that the flow has come to, which is null if it is missing.
  http::ByteRange range_;
  SourcePtr slice_;
};

}  // namespace

SourcePtr body_in_memory(pages::PagePtr page) {
  return std::allocate_shared<BodyInMemory>(PoolAllocator<BodyInMemory>(), std::move(page));
}

SourcePtr stored_body(pages::PagePtr page, Shelf shelf) {
  if (page->is_in_memory()) return body_in_memory(std::move(page));
  if (page->witness()) return std::make_shared<ChainOfSlices>(page->size(), std::move(shelf));
  return std::make_shared<BodyOnDisk>(std::move(page), std::move(shelf));
}

}  // namespace hc::flows
