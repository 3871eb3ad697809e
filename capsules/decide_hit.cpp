// What a node counts, and tells its programs, of requests and hits. The node's own hits and those that the
// proxy's workers report take the same steps here.
#include "capsules/decisions.hpp"

namespace hc::capsules {
namespace {

using ee::Counter;

/// A batch of events has one line in the log.
void report_batch(ee::Counters& counters, Counter counter, std::string_view key, std::uint64_t times) {
  counters.report(counter, key);
  if (times > 1) counters.count(counter, times - 1);
}

void count_hits(ee::Counters& counters, const pages::Page& page, std::uint64_t count) {
  report_batch(counters, Counter::hits, page.key(), count);
  const pages::PagePtr witness = page.witness();
  if (!(witness ? *witness : page).is_in_memory()) counters.count(Counter::disk_hits, count);
}

}  // namespace

Decisions::Decisions(ee::Context& context, ee::Environment& environment, Cache& cache, Downstream& downstream,
                     Prefetches& prefetches, const rules::SiteRules& site_rules)
    : rulings(context, site_rules),
      context_(context),
      environment_(environment),
      cache_(cache),
      downstream_(downstream),
      prefetches_(prefetches) {}

void Decisions::note_demand(ee::FaceId from, ee::SiteId site, std::string_view key, std::uint64_t requests) {
  downstream_.note_request(from, site, key, requests == 0);
  prefetches_.earn(requests);
}

void Decisions::note_hit(Visit& visit, const pages::Page& page) {
  count_hits(context_.counters, page, 1);
  call_on_hit(visit, page);
}

void Decisions::note_slice_read(Visit& visit, const pages::Page& slice) {
  cache_.holdings().touch(slice, 1, &visit.http().fields);
  call_on_hit(visit, slice);
}

void Decisions::note_slice_wanted(const Visit& visit, const http::RequestPtr& slice) {
  Visit part = visit;
  part.request.http = slice;
  downstream_.note_request(part.face, is_aside(part.request) ? ee::SiteId::none : part.site, slice->key,
                           part.request.renewal);
  if (cache_.evictor().calls(ee::Hook::request)) show_miss_to_evictor(part);
  consult_on_request(part);
}

void Decisions::call_on_hit(Visit& visit, const pages::Page& page) {
  if (visit.heuristic && visit.heuristic->calls(ee::Hook::hit))
    call_on_hit(*visit.heuristic, page, 1, visit.request,
                {.from = visit.face, .cause = &visit.http().fields});
}

void Decisions::note_workers_hits(const pages::Hits& hits) {
  const pages::Page& page = *hits.page;
  if (!page.is_slice()) {
    report_batch(context_.counters, Counter::requests, page.key(), hits.count);
    note_demand(ee::FaceId::none, context_.ways.id_of(page.site()), page.key(), hits.count);
    count_hits(context_.counters, page, hits.count);
  }
  cache_.holdings().touch(page, hits.count);
  ee::Instance& heuristic = *environment_.heuristics().for_site(page.site());
  if (!heuristic.calls(ee::Hook::hit)) return;
  ee::Request from_client;
  const http::Fields manner = hits.manner ? hits.manner->fields() : http::Fields();
  call_on_hit(heuristic, page, hits.count, from_client, {.cause = &manner});
}

void Decisions::call_on_hit(ee::Instance& heuristic, const pages::Page& page, std::uint64_t count,
                            ee::Request& request, ee::Parent parent) {
  ee::Event event = page_event(ee::Hook::hit, page, context_.clock.now(), nullptr);
  event.count = count;
  describe_way(event, request);
  parent.notes = &request.notes;
  environment_.runner().run(heuristic, event, parent);
}

}  // namespace hc::capsules
