#include "extensions/cache/disk/write_back.hpp"

namespace hc::cache {
namespace {

constexpr std::size_t kPagesPerStep = 256;
constexpr Duration kRetryPause = std::chrono::milliseconds(100);

}  // namespace

WriteBack::WriteBack(const pages::StoreSetup& setup, const StoreLock& lock, Regions& regions, Writer& writer,
                     MemoryTier& memory)
    : lock_(lock),
      clock_(setup.clock),
      counters_(*setup.counters),
      wake_(setup.wake),
      regions_(regions),
      writer_(writer),
      memory_(memory),
      retry_(setup.clock, setup.wake) {}

void WriteBack::bring_in(Stub& stub, pages::PagePtr page) {
  pages::ExpiryPtr expiry = page->expiry;
  memory_.set(stub, std::move(page), std::move(expiry));
  memory_.edit(stub).entered = clock_.now();
}

void WriteBack::add(Stub& stub, pages::PagePtr page) {
  bring_in(stub, std::move(page));
  if (!write(stub, Writer::Stream::fresh)) {
    counters_.report(ee::Counter::disk_writes_deferred, stub.key());
    memory_.enqueue(stub, Line::waiting);
    wake_();
  }
}

void WriteBack::share_body(Stub& stub, const pages::PagePtr& page, Stub& twin) {
  if (const pages::PagePtr old = memory_.of(twin).page) {
    const pages::Blocks body = pages::body_of(old);
    bring_in(stub, pages::with_body(page, {body.data(), body.size()}));
    memory_.enqueue_beside(stub, twin);
  } else {
    memory_.set(stub, nullptr, page->expiry);
  }
  if (regions_.find(twin.place.region) == nullptr) {
    memory_.enqueue(stub, Line::waiting);
  } else if (const auto place = writer_.renew(*page, twin.place)) {
    stub.place = *place;
  } else {
    // The old record stands for it, and a restart validates it again.
    stub.place = twin.place;
    regions_.claim(stub.place);
    regions_.outdate(stub.place);
    set_place(twin, {twin.place.region, Place::kNoRecord, twin.place.offset, twin.place.size});
  }
}

void WriteBack::set_place(Stub& stub, const Place& place) {
  const auto lock = lock_.to_write();
  stub.place = place;
}

/// For a page in memory.
bool WriteBack::write(Stub& stub, Writer::Stream stream) {
  const pages::PagePtr page = memory_.of(stub).page;
  if (!writer_.can_take(pages::room_of(*page, pages::Measure::disk), stream)) return false;
  const Place old = stub.place;
  set_place(stub, writer_.append(page, stream));
  regions_.release(old);
  memory_.enqueue(stub, Line::unwritten);
  memory_.edit(stub).batch = writer_.batch();
  memory_.edit(stub).was_moved = stream == Writer::Stream::moved;
  return true;
}

/// For a page in memory.
void WriteBack::leave_place(Stub& stub, Line line) {
  const Place old = stub.place;
  set_place(stub, {.size = old.size});
  regions_.release(old);
  memory_.enqueue(stub, line);
}

void WriteBack::check_place(Stub& stub) {
  if (stub.place.region == 0 || regions_.find(stub.place.region) != nullptr) return;
  memory_.of(stub).page ? leave_place(stub, Line::waiting) : lose(stub);
}

void WriteBack::move(Stub& stub) {
  if (!write(stub, Writer::Stream::moved)) leave_place(stub, Line::displaced);
}

void WriteBack::on_written(std::uint64_t batch, bool has_succeeded) {
  for (Stub* stub = nullptr;
       (stub = memory_.oldest(Line::unwritten)) != nullptr && memory_.of(*stub).batch <= batch;) {
    if (!has_succeeded) {
      leave_place(*stub, memory_.of(*stub).was_moved ? Line::displaced : Line::waiting);
      continue;
    }
    memory_.enqueue(*stub, Line::busy);
    if (memory_.of(*stub).is_passing) let_out(*stub);
  }
  wake_();
}

std::size_t WriteBack::write_line(Line line, Writer::Stream stream, std::size_t most) {
  std::size_t count = 0;
  for (Stub* stub = nullptr;
       count < most && (stub = memory_.oldest(line)) != nullptr && write(*stub, stream);)
    ++count;
  if (memory_.oldest(line) != nullptr) retry_.ring_within(kRetryPause);
  return count;
}

bool WriteBack::step() {
  std::size_t left = kPagesPerStep;
  left -= write_line(Line::displaced, Writer::Stream::moved, left);
  left -= write_line(Line::waiting, Writer::Stream::fresh, left);
  while (left > 0 && memory_.used() - memory_.unwritten() > writer_.disk().memory && push_one_out()) --left;
  return left == 0;
}

// A page that has had a hit gets a second chance. One that has no other place goes last.
bool WriteBack::push_one_out() {
  Stub* stub = memory_.oldest(Line::busy);
  if (stub == nullptr) stub = memory_.oldest(Line::waiting);
  if (stub == nullptr) return false;
  MemoryTier::Extra& extra = memory_.edit(*stub);
  if (std::exchange(extra.was_hit, false)) {
    extra.entered = clock_.now();
    memory_.enqueue(*stub, extra.line);
    return true;
  }
  horizon_ = extra.entered;
  if (extra.line == Line::waiting) {
    counters_.report(ee::Counter::not_stored_disk_budget, stub->key());
    lose(*stub);
  }
  let_out(*stub);
  return true;
}

}  // namespace hc::cache
