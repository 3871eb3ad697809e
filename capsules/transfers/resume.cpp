// The rest of a body, for a reader who has fallen behind a shared fetch or lost its route.
#include "capsules/transfers/transfers.hpp"
#include "http/range.hpp"
#include "http/validation.hpp"

namespace hc::capsules {
namespace {

constexpr std::string_view kVersionIsGone =
    "a reader fell behind a shared fetch, and the rest of that version is not to be had";

}  // namespace

/// With a strong validator it asks for the rest. Without one it asks for the whole page again, which must
/// start with the bytes that the reader has had.
void Recovery::resume_alone(Reader& reader) {
  TransferTable::detach(reader);
  if (parts_.slicer.resumes(reader)) return;
  const bool is_vouched = reader.whole->status == 200 && http::strong_validator(*reader.whole);
  const auto prefix = is_vouched ? std::nullopt : reader.spool->digest_before(reader.position);
  if (ee::is_offered(reader.id) || !(is_vouched || prefix))
    return fail(reader, failure(ee::Failure::fell_behind, ee::Counter::failed_fell_behind, kVersionIsGone));
  context_.counters.report(ee::Counter::readers_resumed, reader.http().key);
  reader.resumed_at = reader.position;
  ee::Request request = reader.request;
  request.http = http::resuming_request(reader.http(), *reader.whole, {reader.position, reader.end});
  request.renewal = true;  // it is no new demand
  go_straight(request);
  reader.spool = make_spool(reader.position);
  if (Fetch* fetch = parts_.forwarder.start_fetch(Fetch::Purpose::resume, request, nullptr, &reader, nullptr))
    fetch->prefix = prefix;
}

void Recovery::on_resumed(Fetch& fetch, ee::Data&& data) {
  if (http::is_interim(data.http->status)) return;
  Reader& reader = *fetch.leader;
  if (http::resumes(*reader.whole, {reader.position, reader.end}, *data.http)) {
    fetch.granted += reader.position;
    fetch.expected_end = reader.position + data.http->length.value_or(0);
  } else if (http::repeats(*reader.whole, *data.http)) {
    reader.spool = make_spool();
    if (fetch.prefix) reader.spool->hash_released();
    fetch.expected_end = reader.whole->length ? reader.whole->length : data.http->length;
  } else {
    return cancel(fetch, failure(ee::Failure::fell_behind, ee::Counter::failed_fell_behind, kVersionIsGone));
  }
  reader.gives_up.reset();
  fetch.phase = Fetch::Phase::receiving;
  fetch.spool = reader.spool;
  fetch.spool->charge_to(&table_.buffered);
  parts_.bodies.on_body(fetch.face, fetch.id, ee::Direction::towards_client,
                        {std::move(data.body), data.last, {}});
}

/// Once a page that is sent again has reached its reader's position. Returns false if that has ended the
/// fetch.
bool Recovery::check_repeated_start(Fetch& fetch) {
  const ByteCount position = fetch.leader->position;
  const bool is_short = fetch.spool->end() < position;
  if (is_short && !fetch.spool->is_complete()) return true;
  const auto prefix = std::exchange(fetch.prefix, std::nullopt);
  if (!is_short && (!prefix || prefix == fetch.spool->digest_before(position))) return true;
  cancel(fetch, failure(ee::Failure::fell_behind, ee::Counter::failed_fell_behind, kVersionIsGone));
  return false;
}

}  // namespace hc::capsules
