#include "capsules/transfers/answers.hpp"

#include "capsules/transfers/account.hpp"
#include "http/slice.hpp"
#include "http/storage.hpp"

namespace hc::capsules {
namespace {

constexpr http::ByteRange kAllThatComes{0, flows::Flow::kUnbounded};
constexpr ByteCount kLargestRead = 128 * kKiB;

/// Applies a reader's own conditions and range to a head, and returns the part of the body that it gets.
/// Unless `needs_length`, a whole body ends with its source, which may have trailers.
http::ByteRange tailor_for(const Reader& reader, ee::Data& data, bool needs_length) {
  auto [head, part] = http::tailor(
      reader.http(), *data.http, reader.request.renewal ? http::Asker::renewing_cache : http::Asker::client);
  if (head) data.http = std::make_shared<http::Response>(std::move(*head));
  return head || needs_length || reader.http().is_head() ? part : kAllThatComes;
}

/// A replica's client turns to the next owner at the end of each part of a very large page.
void stop_at_end_of_part(Reader& reader, const Fetch& fetch) {
  const http::Response& whole = *reader.whole();
  const ByteCount end = http::end_of_part(reader.flow().position());
  if (reader.request.hops != 0 || whole.length <= end || fetch.is_confirmed || fetch.standing.is_strong())
    return;
  if ((fetch.cut() != nullptr || whole.fields.has_member("Accept-Ranges", "bytes")) &&
      http::can_be_sliced(whole) && may_use_cache(reader.request) && pages::may_ask_in_parts(reader.http()) &&
      http::judge_storage(reader.http(), whole) == http::Storable::yes)
    reader.flow().stop_at(end);
}

}  // namespace

void Answers::from_page(Reader& reader, const pages::PagePtr& page, ee::Outcome outcome,
                        flows::SourcePtr source) {
  ee::Envelope envelope{decisions_.head_of(reader, page, outcome)};
  auto& data = std::get<ee::Data>(envelope.capsule);
  if (page->expiry) data.lease = coherence_.subscriptions.lease_for(reader, page->expiry);
  http::ResponsePtr whole = data.http;
  const http::ByteRange part = tailor_for(reader, data, true);
  deliver(reader, std::move(envelope),
          {std::move(whole), part, source ? std::move(source) : source_for(reader, page), nullptr,
           ee::Role::answered, page->witness() != nullptr});
}

bool Answers::from_stale_copy(Reader& reader, http::UpstreamError error) {
  if (!may_use_cache(reader.request) || ee::is_offered(reader.id) ||
      (context_.is_replica ? reader.is_referred : is_aside(reader.request)) || reader.is_answered())
    return false;
  const pages::PagePtr page = decisions_.copy_for(reader.request);
  if (!page || !decisions_.may_replace_error(*page, reader.http().terms, error)) return false;
  TransferTable::detach(reader);
  from_page(reader, page, ee::Outcome::stale_on_error);
  return true;
}

void Answers::resume_from(Reader& reader, const pages::PagePtr& page) {
  reader.resume(source_for(reader, page), page->size());
  bodies_.pump(reader);
}

void Answers::from_fetch(Reader& reader, Fetch& fetch) {
  if (reader.is_answered()) {
    reader.resume(fetch.inflow().spool(), fetch.head().http->length);
    if (context_.is_replica) stop_at_end_of_part(reader, fetch);
    return bodies_.pump(reader);
  }
  const bool leads = &reader == fetch.leader();
  ee::Envelope envelope{fetch.head()};
  auto& data = std::get<ee::Data>(envelope.capsule);
  const ee::Role role = decisions_.pass_down(fetch, reader.forwarded, data);
  if (data.outcome != ee::Outcome::hit && data.outcome != ee::Outcome::stale_hit) {
    data.reason = std::max(
        {data.reason, fetch.reason, reader.missed > ee::Reason::absent ? reader.missed : ee::Reason::none});
    if (misses_ != nullptr && !context_.faces.is_neighbour(reader.face))
      misses_->note(reader.http().cache_key(), data.reason);
  }
  const Subscriptions& subscriptions = coherence_.subscriptions;
  data.lease = fetch.standing.is_vouched() ? subscriptions.lease_for(reader, subscriptions.expiry_for(fetch))
                                           : Duration(0);
  if (!leads) {
    data.http = http::without_personal_fields(data.http);
    data.collapsed = true;
    if (reader.request.program != fetch.request.program) data.notes = {};
  }

  Delivery delivery{data.http, kAllThatComes, fetch.inflow().spool(), &fetch, role, fetch.cut() != nullptr};
  if (!leads || fetch.purpose != Fetch::Purpose::relay) {
    delivery.part = tailor_for(reader, data, fetch.part() || fetch.is_confirmed);
  } else if (fetch.part()) {
    data.http = fetch.part();
    delivery.part = {fetch.spool().begin(), fetch.expected_end.value_or(0)};
  }
  if (fetch.is_confirmed) {
    delivery.source = source_for(reader, fetch.stale);
    delivery.is_in_slices = fetch.stale->witness() != nullptr;
  }
  deliver(reader, std::move(envelope), std::move(delivery));
}

void Answers::deliver(Reader& reader, ee::Envelope&& envelope, Delivery delivery) {
  auto& data = std::get<ee::Data>(envelope.capsule);
  reader.answer(std::move(delivery.whole), std::move(delivery.source), delivery.part,
                decisions_.cost_per_byte(reader.face, data));
  if (context_.is_replica && delivery.fetch != nullptr) stop_at_end_of_part(reader, *delivery.fetch);
  data.held = context_.clock.now() - reader.arrived;
  if (reader.request.traced) {
    add_hop(context_, cache_.capacity(), reader, delivery.fetch, delivery.role, delivery.is_in_slices, data);
  } else {
    data.trace.clear();
    data.account.clear();
  }
  data.body = bodies_.next_bytes(reader);
  const bool is_last = data.last = reader.flow().is_finished() && reader.flow().trailers() == nullptr;
  envelope.transfer = reader.id;
  envelope.direction = ee::Direction::towards_client;
  context_.faces.send(reader.face, std::move(envelope));
  is_last ? table_.end(reader) : bodies_.pump(reader);
}

flows::SourcePtr Answers::source_for(Reader& reader, const pages::PagePtr& page) {
  return page->is_in_memory() ? flows::body_in_memory(page)
                              : flows::stored_body(page, shelf_for(reader, page));
}

// The reader owns the source, so it is there whenever the source calls. A read may end after it has gone.
flows::Shelf Answers::shelf_for(Reader& reader, const pages::PagePtr& page) {
  const auto read_later = [this, &reader](const pages::PagePtr& stored, ByteCount offset, ByteCount most,
                                          pages::BodySource::Done done) {
    stored->source()->read(offset, most,
                           lifeline_.guarded([this, stored, done = std::move(done), face = reader.face,
                                              id = reader.id](const Bytes& bytes) {
                             const TransferTable::Event event(table_);
                             Reader* const waiting = table_.find_reader(face, id);
                             if (waiting == nullptr) return;
                             if (bytes.empty()) note_unreadable(*waiting, *stored);
                             done(bytes);
                             bodies_.wake(*waiting);
                           }));
  };
  const auto take_slice = [this, &reader, head = pages::response_of(page)](std::uint64_t number) {
    pages::PagePtr slice = cache_.slices().take(reader.http(), *head, number);
    if (slice) decisions_.note_slice_read(reader, *slice);
    return slice;
  };
  return {read_later, take_slice, kLargestRead};
}

void Answers::note_unreadable(Reader& reader, const pages::Page& page) {
  context_.counters.report(ee::Counter::bodies_unreadable, page.key());
  if (reader.is_answered()) reader.setbacks.note_repeat();
  reader.setbacks.note_unreadable(page.source()->is_out_of_reach());
  if (!reader.setbacks.avoids_store()) cache_.discard_unreadable(page);
}

}  // namespace hc::capsules
