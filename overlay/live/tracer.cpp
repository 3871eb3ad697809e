#include "overlay/live/tracer.hpp"

namespace hc::live {

void Tracer::ask(http::RequestPtr request, Done done) {
  const ee::TransferId id{++last_transfer_};
  waiting_.emplace(id, std::move(done));
  node_.receive(face_, {ee::Request{.http = std::move(request), .traced = true}, id});
}

void Tracer::send(ee::Envelope&& envelope) {
  auto* data = std::get_if<ee::Data>(&envelope.capsule);
  const bool is_final = data != nullptr ? !http::is_interim(data->http->status)
                                        : std::holds_alternative<ee::Abort>(envelope.capsule);
  if (!is_final || !waiting_.contains(envelope.transfer)) return;
  if (data != nullptr) data->body = {};
  Clock& clock = node_.context().clock;
  clock.call_at(clock.now(),
                lifeline_.guarded([this, done = waiting_.extract(envelope.transfer).mapped(), envelope] {
                  node_.receive(face_, {ee::Abort{}, envelope.transfer});
                  done(envelope.capsule);
                }));
}

}  // namespace hc::live
