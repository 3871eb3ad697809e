#include "capsules/transfers/resumer.hpp"

#include "http/slice.hpp"
#include "http/storage.hpp"
#include "http/validation.hpp"

namespace hc::capsules {

// With a strong validator the rest can be asked for. Without one the whole page must come again, and start
// with the bytes that the reader has had.
void Resumer::resume(Reader& reader) {
  const http::Response& whole = *reader.whole();
  const bool has_validator = whole.status == 200 && http::strong_validator(whole);
  const bool can_go_on = has_validator || reader.setbacks.has_prefix() || reader.flow().position() == 0;
  if (ee::is_offered(reader.id) || !can_go_on) return fail_later(reader, version_is_gone(context_));
  const bool is_storable =
      may_use_cache(reader.request) && http::judge_storage(reader.http(), whole) == http::Storable::yes;
  const bool is_shared = has_validator && is_storable;
  if (const pages::PagePtr page = is_shared ? copy_with_next_bytes(reader) : nullptr)
    return answers_.resume_from(reader, page);
  if (context_.is_replica && is_storable) {
    if (is_past_own_part(reader)) return fail_later(reader, {ee::Failure::not_cached, "its part has ended"});
    forwarder_.choose_way_for_rest(reader);
  } else if (context_.is_replica) {
    go_straight(reader.request);
  }
  if (!is_shared || !join_fetch(reader)) ask_for_rest(reader, is_shared);
}

/// The replica that has asked stops there by itself, but may have granted credit before it knew the length.
bool Resumer::is_past_own_part(const Reader& reader) {
  return reader.request.hops != 0 && reader.flow().sent() != 0 &&
         reader.flow().position() % http::kPartSize == 0 && http::can_be_sliced(*reader.whole()) &&
         pages::may_ask_in_parts(reader.http()) && !http::asks_for_suffix(reader.http());
}

pages::PagePtr Resumer::copy_with_next_bytes(const Reader& reader) {
  if (reader.setbacks.avoids_store() || reader.request.bypass) return nullptr;
  pages::PagePtr page = cache_.find(reader.http());
  if (page && http::is_same_body(*reader.whole(), page->response)) return page;
  if (!decisions_.uses_slices_for(reader.request)) return nullptr;
  page = cache_.slices().slice(reader.http(), *reader.whole(), reader.flow().position() / http::kSliceSize);
  return page ? pages::page_in_slices(page) : nullptr;
}

bool Resumer::join_fetch(Reader& reader) {
  const auto suits = [&](const Fetch& fetch) { return coherence_.overtaking.may_be_joined(fetch); };
  const bool asks_alone = reader.request.alone || reader.setbacks.has_met_other_version();
  Fetch* const fetch = asks_alone ? nullptr : collapsing_.find_rest(reader, std::cref(suits));
  if (fetch == nullptr) return false;
  TransferTable::attach(reader, *fetch);
  if (fetch->has_head()) answers_.from_fetch(reader, *fetch);
  return true;
}

void Resumer::ask_for_rest(Reader& reader, bool is_shared) {
  const http::Response& whole = *reader.whole();
  const bool is_run = is_shared && decisions_.uses_slices_for(reader.request) && http::can_be_sliced(whole) &&
                      pages::may_ask_in_parts(reader.http()) && !reader.setbacks.avoids_store();
  http::ByteRange rest = reader.flow().rest();
  if (context_.is_replica && is_shared && pages::may_ask_in_parts(reader.http()))
    rest.end = std::min(rest.end, http::end_of_part(rest.first));
  reader.attempts.note_resumption(rest.first);
  if (is_run) context_.counters.report(ee::Counter::slice_requests, reader.http().key);

  ee::Request request = reader.request;
  request.http = http::resuming_request(
      reader.http(), whole, is_run ? cache_.slices().missing_run(reader.http(), whole, rest) : rest);
  if (reader.setbacks.has_met_other_version()) {
    http::Fields fields = request.http->fields;
    fields.set("Cache-Control", "no-cache");
    request.http = http::with_fields(*request.http, std::move(fields));
  }
  // Its first request may still be under way further up, and this one may join that.
  request.nonce = decisions_.numbering().new_nonce();
  request.renewal |= reader.setbacks.is_repeating();
  request.alone |= !is_shared && http::strong_validator(whole).has_value();
  request.resumes = true;
  request.traced = false;
  if (!context_.is_replica) go_straight(request);
  if (Fetch* fetch = fetches_.start(Fetch::Purpose::resume, request, reader.heuristic, &reader))
    fetch->expect_version(reader.whole());
}

}  // namespace hc::capsules
