#include <algorithm>

#include "capsules/transfers/transfers.hpp"
#include "http/validation.hpp"

namespace hc::capsules {
namespace {

using ee::Counter;
using ee::Direction;
using ee::Failure;

/// Transfers on a link take turns in pieces of this size.
constexpr ByteCount kLargestPiece = 128 * kKiB;
constexpr ByteCount kLargestRead = 256 * kKiB;
constexpr ByteCount kSmallBody = 4 * kKiB;
constexpr ByteCount kLargestWindow = 2 * kMiB;
constexpr ByteCount kLargestCredit = 4 * kLargestWindow;
/// The start of a body that is not kept stays this long, for readers who come late.
constexpr ByteCount kJoinableBytes = kMiB;
/// In each server_timeout.
constexpr ByteCount kLeastUnattendedProgress = kMiB;
/// A slow reader's progress is passed on this often, so that the server does not take it for a stalled one.
constexpr Duration kLongestCreditPause = std::chrono::seconds(1);

}  // namespace

/// The next bytes that may be sent to a reader, which then count as sent. Sets `last` at its end.
Bytes Bodies::next_bytes(Reader& reader, bool& last) {
  const Spool& spool = *reader.spool;
  if (spool.source()) ask_source(reader);
  Bytes bytes = spool.source() ? reader.read_ahead : spool.at(reader.position);
  ByteCount size = std::min<ByteCount>(bytes.size(), reader.end - reader.position);
  if (!bytes.is_hollow()) {  // credit bounds memory, and hollow bytes take none
    size = std::min({size, reader.credit, kLargestPiece});
    // A small response goes at once, so that it never waits behind large ones.
    const bool is_small = reader.position + size <= kSmallBody;
    if (size != 0 && !is_small && context_.faces.is_congested(reader.face)) {
      size = 0;
      if (!std::exchange(reader.queued, true)) queued_[reader.face].push_back(reader.id);
    }
    reader.credit -= size;
  }
  reader.position += size;
  if (spool.source()) reader.read_ahead = bytes.slice(size, bytes.size() - size);
  context_.delivery_cost += reader.cost_per_byte * static_cast<double>(size);
  last = reader.position == reader.end || (spool.is_complete() && reader.position >= spool.end());
  return size == bytes.size() ? bytes : bytes.slice(0, size);
}

/// One piece at a time, and only what the reader has credit for, so a stalled reader holds little memory.
void Bodies::ask_source(Reader& reader) {
  const ByteCount end = std::min(reader.end, reader.spool->end());
  if (reader.awaits_source || !reader.read_ahead.empty() || reader.position >= end || reader.credit == 0)
    return;
  const ByteCount most = std::min({end - reader.position, reader.credit, kLargestRead});
  reader.read_ahead = reader.spool->source()->read_now(reader.position, most);
  if (!reader.read_ahead.empty()) return;
  reader.awaits_source = true;
  reader.spool->source()->read(
      reader.position, most,
      [this, alive = std::weak_ptr(reader.spool), face = reader.face, id = reader.id](Bytes bytes) {
        // The node's readers and fetches alone hold spools.
        if (!alive.expired()) on_read(face, id, std::move(bytes));
      });
}

void Bodies::on_read(ee::FaceId face, ee::TransferId id, Bytes bytes) {
  const TransferTable::Event event(table_);
  Reader* reader = table_.find_reader(face, id);
  if (reader == nullptr || !std::exchange(reader->awaits_source, false)) return;
  reader->read_ahead = std::move(bytes);
  if (!reader->read_ahead.empty()) return pump(*reader);
  if (reader->spool->source()->is_out_of_reach()) {
    context_.counters.report(Counter::bodies_unreadable, reader->http().key);
  } else if (!reader->is_sliced) {
    discard_unreadable(reader->http(), reader->spool->page());
  }
  reader->may_slice = false;
  parts_.recovery.resume_alone(*reader);
}

void Bodies::discard_unreadable(const http::Request& request, std::uint64_t fetch) {
  context_.counters.report(Counter::bodies_unreadable, request.key);
  if (const pages::PagePtr page = cache_.find(request); page && page->fetch == fetch)
    cache_.invalidate_variant(request);
}

void Bodies::on_body(ee::FaceId from, ee::TransferId id, Direction direction, ee::Body&& body) {
  if (direction == Direction::towards_server) {
    if (Reader* reader = table_.find_reader(from, id)) upload(*reader, std::move(body));
    return;
  }
  Fetch* fetch = table_.find_fetch(from, id);
  if (fetch == nullptr) return;
  if (!fetch->has_head()) {
    return parts_.recovery.cancel(
        *fetch, failure(Failure::protocol, Counter::capsules_refused, "a body came before its head"));
  }
  if (!take_in(*fetch, std::move(body))) return;
  for (Reader* reader : Readers(fetch->readers)) pump(*reader);
  settle(*fetch);
}

void Bodies::on_credit(ee::FaceId from, ee::TransferId id, Direction direction, ee::Credit credit) {
  const ByteCount more = std::min(credit.bytes, kLargestCredit);
  if (direction == Direction::towards_client) {
    const Fetch* fetch = table_.find_fetch(from, id);
    if (fetch == nullptr || fetch->leader == nullptr) return;
    fetch->leader->upload_credit += more;
    // A body that may be sent again must keep within the credit that any new fetch starts with.
    // No credit at all is only a sign that the server is still reading.
    if (!fetch->leader->upload || more == 0) send(*fetch->leader, ee::Credit{more});
    if (fetch->leader->upload) review_kept_upload(*fetch->leader);
    return;
  }
  Reader* reader = table_.find_reader(from, id);
  if (reader == nullptr) return;
  reader->credit = std::min(reader->credit + more, kLargestCredit);
  if (reader->is_answered()) continue_reading(*reader);
}

void Bodies::on_face_drained(ee::FaceId face) {
  const auto line = queued_.find(face);
  while (line != queued_.end() && !line->second.empty() && !context_.faces.is_congested(face)) {
    Reader* reader = table_.find_reader(face, line->second.front());
    line->second.pop_front();
    if (reader != nullptr && std::exchange(reader->queued, false)) continue_reading(*reader);
  }
}

void Bodies::continue_reading(Reader& reader) {
  Fetch* fetch = reader.fetch;
  pump(reader);
  if (fetch != nullptr && fetch->has_head() && fetch->readers.empty()) settle(*fetch);
}

/// Returns false if that has ended the fetch.
bool Bodies::take_in(Fetch& fetch, ee::Body&& body) {
  Spool& spool = *fetch.spool;
  const ByteCount end = spool.end() + body.bytes.size();
  const bool over_credit = !body.bytes.empty() && !body.bytes.is_hollow() && end > fetch.granted;
  const ByteCount expected = fetch.expected_end.value_or(end);
  if (over_credit || end > expected || (body.last && end < expected) ||
      (spool.is_complete() && end > spool.end())) {
    parts_.recovery.cancel(fetch, failure(Failure::protocol, Counter::capsules_refused,
                                          "a body broke its length or its credit"));
    return false;
  }
  if (fetch.cut) parts_.filler.cut(fetch, body.bytes);
  spool.append(std::move(body.bytes));
  if (body.last) spool.complete(std::move(body.trailers));
  if (fetch.keeping) parts_.filler.check_keeping(fetch);
  return fetch.purpose != Fetch::Purpose::resume || parts_.recovery.check_repeated_start(fetch);
}

void Bodies::pump(Reader& reader) {
  for (;;) {
    ee::Body body;
    body.bytes = next_bytes(reader, body.last);
    if (body.bytes.empty() && !body.last) break;
    const bool last = body.last;
    if (last && reader.end == Reader::kToTheEnd) body.trailers = reader.spool->trailers();
    send(reader, std::move(body));
    if (last) return table_.end(reader);
  }
  if (reader.fetch != nullptr && reader.fetch->has_head()) grant(*reader.fetch, reader.position);
}

/// After more of the response has come and gone on.
void Bodies::settle(Fetch& fetch) {
  if (fetch.spool->is_complete()) return parts_.forwarder.end(fetch);
  if (!fetch.keeping) trim(fetch);
  if (!fetch.readers.empty()) return;
  fetch.keeping ? go_on_unattended(fetch) : parts_.recovery.cancel(fetch);
}

/// A page that only the cache waits for is fetched to its end, unless it comes too slowly ever to get there.
void Bodies::go_on_unattended(Fetch& fetch) {
  const Time now = context_.clock.now();
  const ByteCount arrived = fetch.spool->end();
  if (fetch.unattended && now - fetch.unattended->first >= context_.limits.server_timeout) {
    if (arrived - fetch.unattended->second < kLeastUnattendedProgress) {
      context_.counters.report(Counter::fills_abandoned, fetch.http().key);
      return parts_.recovery.cancel(fetch);
    }
    fetch.unattended.reset();
  }
  if (!fetch.unattended) fetch.unattended.emplace(now, arrived);
  grant(fetch, arrived);
}

/// Lets go of what no reader needs, and of the readers who need too much.
void Bodies::trim(Fetch& fetch) {
  Spool& spool = *fetch.spool;
  const bool short_of_memory = table_.buffered > context_.limits.transfer_memory;
  if (fetch.joinable && spool.end() <= kJoinableBytes && !short_of_memory) return;
  parts_.collapsing.withdraw(fetch);
  // A reader who falls behind will need to know what it has been sent.
  if (fetch.readers.size() > 1 && spool.begin() == 0 && !http::strong_validator(*fetch.head.http))
    spool.hash_released();
  if (fetch.readers.size() < 2 && !fetch.prefix) spool.stop_hashing();

  ByteCount fastest = 0;
  for (const Reader* reader : fetch.readers)
    fastest = std::max(fastest, std::min(reader->position, spool.end()));
  const ByteCount allowed_lag = short_of_memory ? ee::kInitialCredit : context_.limits.shared_buffer;
  ByteCount slowest = spool.end();
  for (Reader* reader : Readers(fetch.readers)) {
    if (reader->position + allowed_lag < fastest) {
      parts_.recovery.resume_alone(*reader);
    } else {
      slowest = std::min(slowest, reader->position);
    }
  }
  spool.release_before(slowest);
}

/// Keeps upstream a window ahead of a reader at `position`.
void Bodies::grant(Fetch& fetch, ByteCount position) {
  position = std::min(position, fetch.spool->end());
  if (fetch.spool->is_complete() || fetch.granted >= fetch.expected_end.value_or(Reader::kToTheEnd)) return;
  const Time now = context_.clock.now();
  const bool keeps_up = position + fetch.window / 2 >= fetch.granted;
  if (!keeps_up && now - fetch.last_grant < kLongestCreditPause) return;
  // A reader who keeps up earns a larger window, so that a long link is kept full.
  if (keeps_up) fetch.window = std::min(fetch.window * 2, kLargestWindow);
  if (table_.buffered > context_.limits.transfer_memory) fetch.window = ee::kInitialCredit;
  if (position + fetch.window <= fetch.granted) return;
  fetch.last_grant = now;
  send(fetch, ee::Credit{position + fetch.window - fetch.granted});
  fetch.granted = position + fetch.window;
}

/// A request body's credit runs from end to end. Only a short one is kept, at the node where it came in.
void Bodies::upload(Reader& reader, ee::Body&& body) {
  if (!reader.request.has_body || body.bytes.size() > reader.upload_credit) {
    send(reader, failure(Failure::protocol, Counter::capsules_refused, "a request body came without credit"));
    return parts_.recovery.abandon(reader);
  }
  reader.upload_credit -= body.bytes.size();
  if (auto& kept = reader.upload) {
    kept->append(body.bytes);
    if (body.last) kept->complete(body.trailers);
    review_kept_upload(reader);
  }
  if (reader.fetch != nullptr) send(*reader.fetch, std::move(body));
}

/// The start of a long body is kept until a server asks for more of it, since no server may ever be reached.
void Bodies::review_kept_upload(Reader& reader) {
  const Spool& kept = *reader.upload;
  const ByteCount withheld = reader.upload_credit + kept.end() - ee::kInitialCredit;
  const bool must_go_on = kept.end() >= ee::kInitialCredit && !kept.is_complete() && withheld != 0;
  if (!must_go_on && table_.buffered <= context_.limits.transfer_memory) return;
  if (withheld != 0) send(reader, ee::Credit{withheld});
  reader.upload.reset();
}

}  // namespace hc::capsules
