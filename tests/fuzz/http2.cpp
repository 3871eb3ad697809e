// What a client sends after HTTP/2's preface. The first byte chooses how its streams are answered.
#include <list>

#include "http/target.hpp"
#include "io/http2_session.hpp"
#include "lab/virtual_clock.hpp"
#include "tests/fuzz/fuzz.hpp"

namespace hc::fuzz {
namespace {

using io::Http2Session;

struct OneStream final : Http2Session::Stream {
  bool has_begun = false;
  ByteCount received = 0;
};

struct Edge final : Http2Session::Owner {
  Http2Session::Stream& new_stream() override { return streams.emplace_back(); }
  void on_closed(Http2Session::Stream& stream) override {
    HOLDS(streams.remove_if([&](const OneStream& one) { return &one == &stream; }) == 1);
  }

  void answer(Http2Session& session, OneStream& stream) {
    const io::HttpHead& head = stream.head;
    stream.received += std::exchange(stream.body, {}).size();
    HOLDS(stream.is_oversized || !head.length || stream.is_received ||
          stream.received < std::max<ByteCount>(*head.length, 1));
    if (std::exchange(stream.has_begun, true)) return session.give_credit(stream, 100);
    HOLDS(http::Fields::from_wire(head.fields.wire()).has_value() && head.fields.wire().size() < 1100);
    HOLDS(stream.is_oversized ||
          (http::is_token(head.method) && (head.method == "CONNECT" || http::is_target(head.target))));
    const unsigned way = manner++ % 6;
    if (way == 0) return;
    if (way == 1) return session.reset(stream, Http2Session::Reset::cancelled);
    if (way == 2) session.send_interim(stream, "HTTP/1.1 103 Early Hints\r\nLink: a\r\n");
    session.send_head(stream, "HTTP/1.1 200 OK\r\nA: b\r\n", way != 3);
    session.send_body(stream, Bytes::copy_of(std::string(40'000, 'x')), way != 4,
                      way == 5 ? http::Fields{{"Sum", "1"}} : http::Fields());
    if (way == 4) session.break_off(stream);
  }

  unsigned manner = 0;
  std::list<OneStream> streams;
};

}  // namespace

void try_input(std::string_view input) {
  const lab::VirtualClock clock;
  Edge edge;
  edge.manner = take_byte(input);
  const std::size_t piece = 1 + edge.manner * 4;
  Http2Session session(edge, clock, {1024, 128 * kKiB});
  session.receive("PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n");
  for (Outbox out; !input.empty() && !session.is_over(); input.remove_prefix(std::min(piece, input.size()))) {
    session.receive(input.substr(0, piece));
    while (Http2Session::Stream* stream = session.next_with_news())
      edge.answer(session, dynamic_cast<OneStream&>(*stream));
    session.send(out, 20'000);
    HOLDS(out.size() < 40'000 && edge.streams.size() <= Http2Session::kMostStreams);
    out.consume(out.size());
  }
}

}  // namespace hc::fuzz
