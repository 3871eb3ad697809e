#include "base/error.hpp"
#include "base/overloaded.hpp"
#include "base/text.hpp"
#include "extensions/proxy/client_connection.hpp"
#include "io/http_writer.hpp"

namespace hopcache::proxy {

const http::Fields* ClientConnection::fields_for_client(const http::Request& request, unsigned status,
                                                        const http::Fields& given, http::Fields& changed) {
  if (!rules_) return &given;
  try {
    changed = given;
    rules_->on_client_response(request, caller_.address, status, changed);
    return &changed;
  } catch (const Error& error) {
    if (exchange_) cancel_exchange();
    refuse_for_fault(error.what());
    return nullptr;
  }
}

/// The client is not shown the fault, which may quote the rules.
void ClientConnection::refuse_for_fault(const char* fault) {
  worker_.setup().counters.report(ee::Counter::failed_rules, fault);
  refuse({503,
          "the site's rules have failed for this request; the log of " + worker_.setup().name + " says why"});
}

void ClientConnection::write_answer(const http::Request& request, const rules::Answer& answer) {
  http::Fields changed;
  const http::Fields* fields = fields_for_client(request, answer.status, answer.fields, changed);
  if (fields == nullptr) return;
  Outbox& out = channel_.output();
  const std::string_view body = request.is_head() ? std::string_view() : answer.body;
  is_last_ |= !parser_.is_done();
  worker_.edge().write_answer_head(out, answer.status, *fields, "rules");
  if (http::status_has_body(answer.status)) io::write_content_length(out, answer.body.size());
  end_head();
  out.append(body);
  end_request(answer.status, body.size(), "rules", worker_.setup().name);
}

void ClientConnection::write_hit(const http::Request& request, const pages::Page& page, const Bytes& read) {
  http::Fields changed;
  const http::Fields* fields =
      fields_for_client(request, page.response.status, page.response.fields, changed);
  if (fields == nullptr) return;
  Outbox& out = channel_.output();
  const std::string_view name = worker_.setup().name;
  worker_.edge().write_head(out, page.response, *fields, last_progress_ - page.born,
                            {name, ee::Outcome::hit});
  io::write_content_length(out, page.size());
  end_head();
  out.append(page.small_body());
  if (!read.empty()) out.append(read);
  for (const Bytes& block : page.blocks()) out.append(block);
  end_request(page.response.status, page.size(), "hit", name);
}

void ClientConnection::on_capsule(ee::Capsule&& capsule) {
  last_progress_ = worker_.loop().now();
  std::visit(Overloaded{[&](ee::Data&& data) { on_data(data); }, [&](ee::Body&& body) { on_body(body); },
                        [&](ee::Abort&& abort) { on_abort(abort); },
                        [&](ee::Credit&& credit) {
                          if (exchange_->upload) exchange_->upload->add_credit(credit.bytes);
                        },
                        [](auto&&) {}},
             std::move(capsule));
  was_sent_more_ |= input_ended_ && !channel_.output().empty();
  advance();
}

void ClientConnection::on_data(const ee::Data& data) {
  if (http::is_interim(data.http->status)) return write_interim(*data.http);
  Exchange& exchange = *exchange_;
  const http::Response* response = data.http.get();
  http::Response rebased;
  // The server redirects to the name that it knows, which would take the client round the overlay.
  if (!exchange.canonical_host.empty() && !parser_.head().host.empty() && response->status != 200) {
    rebased = *response;
    rebase_locations(rebased.fields, {Scheme::http, exchange.canonical_host},
                     {caller_.scheme, parser_.head().host}, parser_.head().target);
    response = &rebased;
  }
  // The node has applied rules that this worker did not have yet.
  if (exchange.request && exchange.request->ruled_by() == 0) {
    const auto& rules = worker_.rules_for(exchange.request->host()).rules;
    rules_ = rules && rules->has(rules::Hook::client_response) ? rules : nullptr;
  }
  http::Fields changed;
  const http::Fields* fields =
      exchange.request ? fields_for_client(*exchange.request, response->status, response->fields, changed)
                       : &response->fields;
  if (fields == nullptr) return;
  worker_.edge().write_head(channel_.output(), *response, *fields, data.age,
                            {data.answered_by, data.outcome, data.forwarded, data.collapsed, data.reason});
  // Without this field a browser does not authenticate its connection through a proxy (RFC 4559, section 6).
  if (response->status == 401 && exchange.addressing.as_forward_proxy)
    channel_.output().append("Proxy-Support: Session-Based-Authentication\r\n");
  exchange.framing = write_framing(data);
  exchange.status = response->status;
  exchange.outcome = data.outcome;
  exchange.reason = data.reason;
  exchange.answered_by = data.answered_by;
  on_body({data.body, data.last, {}});
}

void ClientConnection::write_interim(const http::Response& response) {
  if (parser_.head().is_http_1_0) return;
  Outbox& out = channel_.output();
  io::write_status_line(out, response.status, response.reason);
  out.append(response.fields.wire());
  out.append("\r\n");
}

ClientConnection::Framing ClientConnection::write_framing(const ee::Data& data) {
  Outbox& out = channel_.output();
  const http::Response& response = *data.http;
  // What is left of an upload would be taken for the next request.
  is_last_ |= !parser_.is_done();
  if (response.status == 101) {
    out.append("Connection: Upgrade\r\n\r\n");
    is_last_ = true;
    exchange_->upload.emplace();
    return Framing::tunnel;
  }
  Framing framing = Framing::as_is;
  if (!http::status_has_body(response.status)) {
    // It has no length to declare.
  } else if (parser_.head().method == "HEAD") {
    if (response.length) io::write_content_length(out, *response.length);
  } else if (response.length || data.last) {
    io::write_content_length(out, response.length.value_or(data.body.size()));
  } else if (parser_.head().is_http_1_0) {
    framing = Framing::until_close;
    is_last_ = true;
  } else {
    framing = Framing::chunked;
    out.append("Transfer-Encoding: chunked\r\n");
  }
  end_head();
  return framing;
}

void ClientConnection::on_body(const ee::Body& body) {
  Exchange& exchange = *exchange_;
  exchange.credit_owed += body.bytes.size();
  exchange.body_bytes += body.bytes.size();
  if (!body.last && exchange.body_bytes >= ee::kInitialCredit) channel_.pace_output();
  if (exchange.framing == Framing::chunked) {
    io::write_chunk(channel_.output(), body.bytes);
    if (body.last) io::write_last_chunk(channel_.output(), body.trailers);
  } else {
    channel_.output().append(body.bytes);
  }
  if (body.last) end_exchange(ee::name_of(exchange.outcome));
}

void ClientConnection::on_abort(const ee::Abort& abort) {
  if (exchange_->framing == Framing::not_yet) {
    const bool is_foreign = abort.failure == ee::Failure::no_site && exchange_->addressing.as_forward_proxy;
    worker_.end_transfer(std::exchange(exchange_, nullptr)->id);
    return refuse({is_foreign ? 403 : ee::status_for(abort.failure), abort.detail});
  }
  // A short length or a missing last chunk shows the break. Without either, only a reset does.
  reset_when_written_ = exchange_->framing == Framing::until_close;
  if (reset_when_written_) channel_.reset_on_close();
  is_last_ = true;
  end_exchange("broken");
}

void ClientConnection::refuse(const Refusal& refusal) {
  Outbox& out = channel_.output();
  const std::string text = "hopcache: " + printable(refusal.why) + "\n";
  const bool bodiless = parser_.has_head() && parser_.head().method == "HEAD";
  is_last_ |= !parser_.is_done();
  worker_.edge().write_refusal_head(out, refusal.status);
  io::write_content_length(out, text.size());
  end_head();
  if (!bodiless) out.append(text);
  end_request(refusal.status, bodiless ? 0 : text.size(), refusal.status == 200 ? "edge" : "error",
              worker_.setup().name);
}

void ClientConnection::end_head() {
  is_last_ |= worker_.is_draining();
  if (is_last_) return channel_.output().append("Connection: close\r\n\r\n");
  channel_.output().append(parser_.head().is_http_1_0 ? "Connection: keep-alive\r\n\r\n" : "\r\n");
}

void ClientConnection::cancel_exchange() {
  worker_.to_node(exchange_->id, ee::Abort{});
  worker_.end_transfer(std::exchange(exchange_, nullptr)->id);
}

void ClientConnection::end_exchange(std::string_view result) {
  constexpr unsigned kClientLeft = 499;  // as nginx logs it
  const auto exchange = std::move(exchange_);
  worker_.end_transfer(exchange->id);
  const bool answered = exchange->framing != Framing::not_yet;
  end_request(answered ? exchange->status : kClientLeft, exchange->body_bytes, result,
              answered ? exchange->answered_by : worker_.setup().name, exchange->reason);
}

void ClientConnection::end_request(unsigned status, ByteCount body_bytes, std::string_view result,
                                   std::string_view answered_by, ee::Reason reason) {
  if (auto& log = worker_.log()) {
    log->add({caller_.address, parser_.has_head() ? &parser_.head() : nullptr, status, body_bytes, result,
              answered_by, ee::name_of(reason)});
  }
  closing_ = is_last_;
  parser_.next_message();
}

}  // namespace hopcache::proxy
