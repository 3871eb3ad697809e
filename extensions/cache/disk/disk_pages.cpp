#include "extensions/cache/disk/disk_pages.hpp"

namespace hc::cache {
namespace {

using pages::PagePtr;

constexpr std::size_t kMostReads = 16;
constexpr std::size_t kMostSites = 0xffff;
constexpr ByteCount kLargestReadAtOnce = 64 * kKiB;

/// It is another object than pages::lapsed_lease, so that the sweeper does not take such a page for purged
/// already.
const pages::ExpiryPtr& needs_validation() {
  static const pages::ExpiryPtr kExpiry = std::make_shared<pages::Expiry>(true, Time::min());
  return kExpiry;
}

/// Empty if the body cannot be read.
pages::Blocks read_for_memory(const RegionFiles& files, const Place& place, File::Waiting waiting) {
  const Bytes body = read_body(files, place, 0, place.size, waiting);
  return pages::stored_form({&body, body.empty() ? 0U : 1U});
}

bool has_same_body(const pages::Page& a, const pages::Page& b) {
  if (a.size() != b.size() || a.blocks().size() != b.blocks().size()) return false;
  return a.blocks().empty() ? a.small_body() == b.small_body()
                            : a.blocks()[0].view().data() == b.blocks()[0].view().data();
}

}  // namespace

DiskPages::DiskPages(const pages::StoreSetup& setup, const StoreLock& lock)
    : regions(setup, lock),
      writer(
          setup, regions,
          [this](std::uint64_t batch, bool has_succeeded) { write_back_.on_written(batch, has_succeeded); }),
      lock_(lock),
      folder_(*setup.disk.folder),
      clock_(setup.clock),
      wake_(setup.wake),
      heads_(lock),
      memory_(lock),
      write_back_(setup, lock, regions, writer, memory_) {}

PagePtr DiskPages::page(const Stub* stub) const {
  const MemoryTier::Extra& extra = memory_.of(*stub);
  if (extra.page) return extra.page;
  http::Response response = heads_.unpacked(stub->head());
  response.length = stub->place.size;
  pages::PageParts parts{.key = stub->key(),
                         .site = site(stub),
                         .selector = stub->selector(),
                         .response = &response,
                         .born = stub->born(),
                         .fetch = stub->fetch,
                         .expiry = extra.expiry};
  if (stub->place.size != 0)
    parts.source =
        std::make_shared<DiskBody>(folder_, regions.files_of(stub->place.region), stub->place, stub->fetch);
  return pages::make_page(parts);
}

std::optional<std::uint16_t> DiskPages::number_of(std::string_view site) {
  if (const auto found = site_numbers_.find(site); found != site_numbers_.end()) return found->second;
  if (sites_.size() == kMostSites) return std::nullopt;
  const auto lock = lock_.to_write();
  sites_.push_back({std::string(site)});
  return site_numbers_[std::string(site)] = static_cast<std::uint16_t>(sites_.size() - 1);
}

void DiskPages::open_site(std::string_view name) {
  const auto number = number_of(name);
  if (!number || sites_[*number].is_open) return;
  const auto lock = lock_.to_write();
  sites_[*number].is_open = true;
}

void DiskPages::restore(Record& record, bool is_outdated, const std::function<void(const PagePtr&)>& owner) {
  // A clock that has gone back leaves its age unknown.
  const Duration age = folder_.wall_time() - record.born;
  const bool is_doubtful = is_outdated || record.has_expiry || age < -std::chrono::seconds(1);
  const bool is_http_1_0 = record.response.terms.is_http_1_0;
  record.response.terms = http::response_terms(record.response.status, record.response.fields);
  record.response.terms.is_http_1_0 = is_http_1_0;
  restoring_ = &record;
  owner(pages::make_page({record.key,
                          record.site,
                          record.selector,
                          &record.response,
                          {},
                          clock_.now() - std::max(age, Duration(0)),
                          record.fetch,
                          record.cost,
                          record.fetch_time,
                          is_doubtful ? needs_validation() : nullptr}));
  if (std::exchange(restoring_, nullptr) != nullptr) regions.end_record(record.place);
}

Stub* DiskPages::take(PagePtr page, std::span<const Variant<Ref>> held) {
  const bool is_restored =
      restoring_ != nullptr && restoring_->fetch == page->fetch && restoring_->key == page->key();
  Stub* const twin = is_restored ? nullptr : twin_of(*page, held);
  const auto site = number_of(page->site());
  if (!site || page->size() > kLargestBody || (!page->is_in_memory() && twin == nullptr)) return nullptr;
  Stub* const stub = Stub::make(*page, *site, heads_.packed(page->response));
  if (stub == nullptr) return nullptr;
  if (is_restored) {
    stub->place = std::exchange(restoring_, nullptr)->place;
    regions.claim(stub->place);
    memory_.set(*stub, nullptr, page->expiry);
    return stub;
  }
  if (!sites_[*site].is_open) open_site(page->site());
  if (twin != nullptr) {
    write_back_.share_body(*stub, page, *twin);
  } else {
    write_back_.add(*stub, std::move(page));
  }
  return stub;
}

/// The page whose body a renewed one has.
Stub* DiskPages::twin_of(const pages::Page& page, std::span<const Variant<Ref>> held) const {
  const auto* body = dynamic_cast<const DiskBody*>(page.source().get());
  for (const Variant<Ref>& variant : held) {
    Stub* const old = variant.ref;
    const PagePtr& in_memory = memory_.of(*old).page;
    if (!in_memory && !regions.files_of(old->place.region)) continue;
    if (body != nullptr ? old->fetch == body->fetch() && old->selector() == page.selector() &&
                              old->place.size == page.size()
                        : in_memory && page.is_in_memory() && old->selector() == page.selector() &&
                              has_same_body(*in_memory, page))
      return old;
  }
  return nullptr;
}

void DiskPages::move(Stub& stub, const Bytes& body) {
  if (!memory_.of(stub).page) {
    write_back_.bring_in(stub, pages::with_body(page(&stub), {&body, body.empty() ? 0U : 1U}));
    memory_.edit(stub).is_passing = true;
  }
  write_back_.move(stub);
}

void DiskPages::release(Stub* stub) {
  memory_.set(*stub, nullptr, nullptr);
  if (!being_read_.empty()) being_read_.erase(stub);
  regions.release(stub->place);
  Stub::destroy(stub);
}

PagePtr DiskPages::give_up(Stub* stub) {
  PagePtr last = page(stub);
  release(stub);
  return last;
}

Stub* DiskPages::with_expiry(Stub* stub, const pages::ExpiryPtr& expiry) {
  const MemoryTier::Extra& extra = memory_.of(*stub);
  const pages::ExpiryPtr next = pages::combined(extra.expiry, expiry);
  if (next == extra.expiry) return stub;
  memory_.set(*stub,
              extra.page ? pages::changed(extra.page, [&](pages::PageParts& parts) { parts.expiry = next; })
                         : nullptr,
              next);
  regions.outdate(stub->place);
  return stub;
}

void DiskPages::touch(Stub* stub, const Resident& key) {
  if (memory_.of(*stub).page) {
    memory_.edit(*stub).was_hit = true;
    return;
  }
  const ByteCount size = stub->place.size;
  const RegionFilesPtr files = regions.files_of(stub->place.region);
  if (key.latest[2] <= write_back_.horizon() || !files || size == 0 || size > writer.disk().memory / 8)
    return;
  const auto finish = [this, stub](const pages::Blocks& body) {
    if (body.empty() || memory_.of(*stub).page) return;
    write_back_.bring_in(*stub, pages::with_body(page(stub), {body.data(), body.size()}));
    if (memory_.used() > writer.disk().memory) wake_();
  };
  const pages::Blocks body = size <= kLargestReadAtOnce
                                 ? read_for_memory(*files, stub->place, File::Waiting::never)
                                 : pages::Blocks();
  if (!body.empty()) return finish(body);
  if (being_read_.size() == kMostReads || !being_read_.insert(stub).second) return;
  folder_.aside(lifeline_.round_trip(
      folder_,
      [files, place = stub->place] { return read_for_memory(*files, place, File::Waiting::allowed); },
      [this, stub, finish, fetch = stub->fetch, name = std::string(stub->key())](const pages::Blocks& read) {
        // Another stub may have the address by now.
        if (being_read_.erase(stub) != 0 && stub->fetch == fetch && stub->key() == name) finish(read);
      }));
}

}  // namespace hc::cache
