#include "extensions/cache/disk/memory_tier.hpp"

namespace hc::cache {

// The arguments end with what the stub had, which is thus freed outside the lock.
void MemoryTier::set(Stub& stub, pages::PagePtr page, pages::ExpiryPtr expiry) {
  if (stub.extra == 0 && !page && !expiry) return;
  const auto lock = lock_.to_write();
  if (stub.extra == 0) {
    if (free_.empty()) {
      free_.push_back(static_cast<std::uint32_t>(extras_.size()));
      extras_.grow_to(extras_.size() + 1);
    }
    stub.extra = free_.back();
    free_.pop_back();
    extras_[stub.extra] = {};
  }
  Extra& extra = extras_[stub.extra];
  if (extra.page) {
    used_by(extra.line) -= extra.page->footprint();
    large_bodies_ -= pages::large_size(extra.page->blocks());
    if (!page) lines_of(extra.line).erase(extra.link);
  } else if (page) {
    extra.line = Line::busy;
    extra.was_hit = extra.is_passing = extra.was_moved = false;
    extra.link = lines_of(Line::busy).insert(lines_of(Line::busy).end(), &stub);
  }
  if (page) {
    used_by(extra.line) += page->footprint();
    large_bodies_ += pages::large_size(page->blocks());
  }
  extra.page.swap(page);
  extra.expiry.swap(expiry);
  if (!extra.page && !extra.expiry) free_.push_back(std::exchange(stub.extra, 0));
}

void MemoryTier::splice(Extra& extra, Line line, std::list<Stub*>::iterator before) {
  used_by(extra.line) -= extra.page->footprint();
  used_by(line) += extra.page->footprint();
  lines_of(line).splice(before, lines_of(std::exchange(extra.line, line)), extra.link);
}

void MemoryTier::enqueue(const Stub& stub, Line line) { splice(edit(stub), line, lines_of(line).end()); }

void MemoryTier::enqueue_beside(const Stub& stub, const Stub& other) {
  Extra& extra = edit(stub);
  const Extra& model = of(other);
  splice(extra, model.line, model.link);
  extra.batch = model.batch;
  extra.was_hit = true;
}

}  // namespace hc::cache
