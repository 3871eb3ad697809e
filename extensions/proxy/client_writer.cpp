#include "extensions/proxy/client_writer.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "io/http_writer.hpp"
#include "rules/redirects.hpp"

namespace hc::proxy {

const http::Fields* ClientWriter::fields_for_client(const http::Request& request, unsigned status,
                                                    const http::Fields& given, http::Fields& changed,
                                                    bool is_from_rules) {
  const bool may_lack_query = !is_from_rules && status / 100 == 3 && request.target() != head_->target;
  if (!rules_ && !may_lack_query) return &given;
  try {
    changed = given;
    if (may_lack_query) rules::restore_dropped_query(changed, head_->host, head_->target, request.target());
    if (rules_) rules_->on_client_response(request, caller_.address(), status, changed);
    return &changed;
  } catch (const Error& error) {
    refuse_for_fault(error.what());
    return nullptr;
  }
}

/// The client is not shown the fault, which may quote the rules.
void ClientWriter::refuse_for_fault(const char* fault) {
  worker_.setup().counters.report(ee::Counter::failed_rules, fault);
  refuse({503,
          "the site's rules have failed for this request; the log of " + worker_.setup().name + " says why"});
}

void ClientWriter::answer_from_rules(const http::Request& request, const rules::Answer& answer) {
  http::Fields changed;
  const http::Fields* fields = fields_for_client(request, answer.status, answer.fields, changed, true);
  if (fields == nullptr) return;
  worker_.edge().write_answer_head(transport_.head_out(), answer.status, *fields, "rules");
  write_text(answer.status, answer.body, "rules");
}

void ClientWriter::refuse(const Refusal& refusal) {
  worker_.edge().write_refusal_head(transport_.head_out(), refusal.status);
  write_text(refusal.status, "hopcache: " + printable(refusal.why) + "\n",
             refusal.status == 200 ? "edge" : "error");
}

/// Ends a head of the edge's own, and the request.
void ClientWriter::write_text(unsigned status, std::string_view text, std::string_view result) {
  const bool has_body = !text.empty() && (head_ == nullptr || head_->method != "HEAD");
  transport_.end_head(status, http::status_has_body(status) ? std::optional(text.size()) : std::nullopt,
                      has_body);
  if (has_body) transport_.write_body(Bytes::copy_of(text), true, {});
  end_request(status, has_body ? text.size() : 0, result, worker_.setup().name);
}

bool ClientWriter::write_head(const http::Request* request, Addressing addressing,
                              const http::Response& given, Duration age, const CacheStatus& status,
                              std::optional<ByteCount> length) {
  std::optional<http::Response> own;
  // The default site's server redirects to the name that it knows, which would take the client round the
  // overlay.
  if (request != nullptr && given.status != 200 && addressing.for_default_site && !head_->host.empty()) {
    rebase_locations(own.emplace(given).fields, {Scheme::http, request->host()},
                     {caller_.scheme(), head_->host}, request->target());
  }
  const http::Response& response = own ? *own : given;
  http::Fields changed;
  const http::Fields* fields = request != nullptr
                                   ? fields_for_client(*request, response.status, response.fields, changed)
                                   : &response.fields;
  if (fields == nullptr) return false;
  Outbox& out = transport_.head_out();
  worker_.edge().write_head(out, response, *fields, age, status);
  // Without this field a browser does not authenticate its connection through a proxy (RFC 4559, section 6).
  if (response.status == 401 && addressing.as_forward_proxy)
    out.append("Proxy-Support: Session-Based-Authentication\r\n");
  const bool has_body = http::status_has_body(response.status) && head_->method != "HEAD";
  if (response.length || !has_body)
    length = http::status_has_body(response.status) ? response.length : std::nullopt;
  transport_.end_head(response.status, length, has_body && length != 0);
  return true;
}

void ClientWriter::write_body_of(const Hit& hit, const Bytes& read) {
  if (!read.empty()) {
    transport_.write_body(read, true, {});
  } else if (hit.part().size() != 0) {
    hit.tailored.head ? write_part(hit) : transport_.write_page(hit.page);
  }
}

void ClientWriter::write_part(const Hit& hit) {
  ByteCount start = 0;
  for (const Bytes& block : pages::body_of(hit.page)) {
    const ByteCount first = std::max(start, hit.part().first);
    const ByteCount end = std::min(start + block.size(), hit.part().end);
    if (first < end)
      transport_.write_body(block.slice(first - start, end - first), end == hit.part().end, {});
    start += block.size();
  }
}

void ClientWriter::write_interim(const http::Response& response) {
  if (head_->is_http_1_0) return;
  Outbox& out = transport_.head_out();
  io::write_status_line(out, response.status, response.reason);
  out.append(response.fields.wire());
  transport_.end_interim();
}

void ClientWriter::end_request(unsigned status, ByteCount body_bytes, std::string_view result,
                               std::string_view answered_by, ee::Reason reason) {
  if (auto& log = worker_.log())
    log->add({caller_.address(), head_, status, body_bytes, result, answered_by, ee::name_of(reason)});
  transport_.on_request_end();
}

}  // namespace hc::proxy
