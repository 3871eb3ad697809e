#include "capsules/transfers/waiters.hpp"

#include <algorithm>

#include "http/validation.hpp"
#include "http/vary.hpp"

namespace hc::capsules {
namespace {

using ee::Counter;
using Then = Patience::Then;

/// For another user's request, of a page that is not known to be shared.
constexpr Duration kWaitForStranger = std::chrono::milliseconds(250);
/// For the validation of a copy that is only doubted.
constexpr Duration kWaitForValidation = std::chrono::seconds(2);

}  // namespace

void Waiters::join(Reader& reader, Fetch& fetch, const pages::Page* stale) {
  context_.counters.report(Counter::collapsed, reader.http().key);
  TransferTable::attach(reader, fetch);
  fetch.has_head() ? answers_.from_fetch(reader, fetch) : limit_wait(reader, stale);
}

/// For a reader whose fetch has no head yet.
void Waiters::limit_wait(Reader& reader, const pages::Page* stale) {
  const Fetch& fetch = *reader.fetch();
  const auto wait_until = [&](Time due, Then then) {
    if (reader.patience.limit(due, then)) waits_due_.ring_by(due);
  };
  reader.patience.lift();
  if (stale != nullptr && stale->is_doubted()) wait_until(fetch.sent + kWaitForValidation, Then::takes_copy);
  if (fetch.leader() == &reader) return;
  wait_until(reader.arrived + context_.limits.collapse_timeout, Then::asks_alone);
  const bool is_known_to_be_shared = stale != nullptr || reader.request.renewal || fetch.is_background() ||
                                     cache_.holdings().wants(reader.http().key);
  if (!is_known_to_be_shared && audience_of({}, fetch.http().fields) != audience_of({}, reader.http().fields))
    wait_until(context_.clock.now() + kWaitForStranger, Then::leaves_strangers);
}

void Waiters::answer_waiters(Fetch& fetch) {
  const http::Response& response = *fetch.head().http;
  // Whoever fell behind in such a body could get the rest only if the server sent the same bytes again.
  const bool is_for_one = !fetch.keeping && !fetch.spool().is_complete() &&
                          fetch.expected_end > context_.limits.shared_buffer &&
                          !http::strong_validator(response);
  if (is_for_one) collapsing_.withdraw(fetch);
  const bool failed = http::is_server_error(response.status);
  if (!failed && fetch.purpose == Fetch::Purpose::relay && fetch.readers().size() == 1 &&
      fetch.leader() != nullptr)
    return answers_.from_fetch(*fetch.leader(), fetch);
  for (Reader* reader : Readers(fetch.readers())) {
    if (failed && answers_.from_stale_copy(*reader, http::UpstreamError::server_error)) continue;
    if (!reader->is_answered() && coherence_.overtaking.came_after_purge(*reader, fetch)) {
      table_.hand_back(*reader, {Errand::Kind::forward});
      continue;
    }
    Sharing sharing = sharing_for(fetch, *reader);
    if (sharing == Sharing::yes && is_for_one && reader != fetch.leader() && !ee::is_offered(reader->id))
      sharing = Sharing::apart;
    switch (sharing) {
      case Sharing::yes:
        answers_.from_fetch(*reader, fetch);
        break;
      case Sharing::other_variant:
        regroup(*reader, http::vary_list(fetch.selector));
        break;
      case Sharing::apart:
        table_.hand_back(*reader, {Errand::Kind::relay});
        break;
      case Sharing::no:
        release_from_unshareable(*reader, audience_fields(response));
    }
  }
}

Sharing Waiters::sharing_for(const Fetch& fetch, const Reader& reader) const {
  if (reader.is_answered())
    return &reader == fetch.leader() || is_near(fetch, reader.flow().position()) ? Sharing::yes
                                                                                 : Sharing::apart;
  if (&reader != fetch.leader())
    return coherence_.may_share(fetch, reader) ? judge_sharing(fetch, reader, context_.clock.now())
                                               : Sharing::no;
  if (fetch.purpose == Fetch::Purpose::relay || fetch.head().http->status != 200) return Sharing::yes;
  if (fetch.part()) return is_within_reach(fetch, reader) ? Sharing::yes : Sharing::apart;
  if (fetch.is_confirmed || (!fetch.stale && !fetch.http().terms.ranged)) return Sharing::yes;
  // What the node held has turned out to be outdated. A seek should not wait for the new version's start, and
  // no range can be given of a body whose length is unknown.
  const bool is_far_ahead = !fetch.spool().is_complete() && seeks_past(reader.http(), fetch.spool().end());
  const bool lacks_length =
      reader.http().terms.ranged && reader.http().is_get() && !fetch.head().http->length;
  return is_far_ahead || lacks_length ? Sharing::apart : Sharing::yes;
}

/// Sends a waiter on by itself.
void Waiters::release(Reader& reader, Counter reason) {
  if (ee::is_offered(reader.id)) return fail_later(reader, {});
  context_.counters.report(reason, reader.http().key);
  reader.request.alone = reason != Counter::released_other_variant;
  // Others may wait behind it at the node below, and would otherwise find out one round trip later.
  if (context_.faces.is_neighbour(reader.face)) {
    send(reader, ee::Unshared{reader.request.alone ? std::string() : reader.request.vary});
  }
  table_.hand_back(reader, {Errand::Kind::forward});
}

/// Lets a waiter look for a fetch of its own variant, but only once.
void Waiters::regroup(Reader& reader, std::string_view vary) {
  http::add_to_vary_list(reader.request.vary, vary);
  const bool again = reader.patience.note_other_variant();
  release(reader, again ? Counter::released_unshareable : Counter::released_other_variant);
}

/// A waiter of the leader's own audience asks alone. Any other may still share an answer with its like.
void Waiters::release_from_unshareable(Reader& reader, std::string vary) {
  const http::Fields& leader = reader.fetch()->http().fields;
  if (audience_of(vary, leader) == audience_of(vary, reader.http().fields))
    return release(reader, Counter::released_unshareable);
  regroup(reader,
          vary.append(http::credential_fields(leader)).append(http::credential_fields(reader.http().fields)));
}

void Waiters::on_unshared(Fetch& fetch, const ee::Unshared& word) {
  if (fetch.has_head()) return;
  if (word.vary.empty()) collapsing_.withdraw(fetch);
  const std::string variant = http::variant_class(word.vary, fetch.http().fields);
  for (Reader* reader : Readers(fetch.readers())) {
    if (reader->is_answered()) continue;
    if (reader != fetch.leader() && word.vary.empty()) {
      release_from_unshareable(*reader, {});
    } else if (reader != fetch.leader() && http::variant_class(word.vary, reader->http().fields) != variant) {
      regroup(*reader, word.vary);
    } else if (context_.faces.is_neighbour(reader->face)) {
      send(*reader, word);
    }
  }
  bodies_.end_if_unwanted(fetch);
}

void Waiters::release_overdue() {
  const TransferTable::Event event(table_);
  constexpr Duration kShortestPause = std::chrono::milliseconds(100);
  const Time now = context_.clock.now();
  std::vector<Reader*> overdue;
  for (const auto& [id, reader] : table_.readers()) {
    const Time due = reader->patience.until();
    if (reader->fetch() == nullptr || reader->fetch()->has_head() || due == Time::max()) continue;
    due <= now ? overdue.push_back(reader.get()) : waits_due_.ring_by(std::max(due, now + kShortestPause));
  }
  std::ranges::sort(overdue, {}, [](const Reader* reader) { return std::pair(reader->face, reader->id); });
  for (Reader* reader : overdue) {
    Fetch& fetch = *reader->fetch();
    end_wait(*reader);
    bodies_.end_if_unwanted(fetch);
  }
}

void Waiters::end_wait(Reader& reader) {
  switch (reader.patience.then()) {
    case Then::asks_alone:
      return release(reader, Counter::released_timeout);
    case Then::leaves_strangers:
      return release_from_unshareable(reader, {});
    case Then::takes_copy:
      Fetch& fetch = *reader.fetch();
      if (!answers_.from_stale_copy(reader, http::UpstreamError::server_error))
        return limit_wait(reader, nullptr);
      if (fetch.stale) fetch.keep_going();
  }
}

}  // namespace hc::capsules
