#include "extensions/proxy/compressor.hpp"

#include "http/coded_etags.hpp"

namespace hc::proxy {
namespace {

using http::Coding;

constexpr std::size_t kPiecePerTurn = 32 * kKiB;
constexpr Duration kServerPause = std::chrono::milliseconds(20);
/// Brotli takes megabytes for each body, and gzip a quarter of one.
constexpr std::size_t kMostForBrotli = 16;
constexpr std::size_t kMostEncoders = 128;

}  // namespace

Compressor::Compressor(const ProxySetup& setup, Send to_node, Send to_server)
    : setup_(setup),
      to_node_(std::move(to_node)),
      to_server_(std::move(to_server)),
      working_(setup.loop, [this] { work(); }),
      flushes_due_(setup.loop, [this] { flush_overdue(); }) {}

void Compressor::watch(ee::TransferId id, http::RequestPtr& request) {
  jobs_.emplace(id, Job{request});
  if (http::RequestPtr restored = http::with_servers_etags(*request)) request = std::move(restored);
}

bool Compressor::from_server(ee::TransferId id, ee::Capsule& capsule) {
  const auto found = jobs_.find(id);
  if (found == jobs_.end()) return false;
  if (auto* data = std::get_if<ee::Data>(&capsule))
    return !http::is_interim(data->http->status) && on_head(id, found->second, *data);
  auto* body = std::get_if<ee::Body>(&capsule);
  if (body != nullptr) take(id, found->second, std::move(*body));
  if (std::holds_alternative<ee::Abort>(capsule)) end(id);
  return body != nullptr;
}

bool Compressor::on_head(ee::TransferId id, Job& job, ee::Data& data) {
  const http::ResponsePtr given = data.http;
  Coding coding = Coding::identity;
  if (given->status == 304) {
    if (http::ResponsePtr recoded = http::not_modified_with_coding(*job.request, *given))
      data.http = std::move(recoded);
  } else if (http::is_compressible(*job.request, *given)) {
    const Coding lesser = encoders_ < kMostEncoders ? Coding::gzip : Coding::identity;
    if (given->status != 206)
      coding = http::coding_for(*job.request, encoders_ < kMostForBrotli ? Coding::brotli : lesser);
    data.http = http::with_coding(*given, coding);
  }
  if (coding == Coding::identity || job.request->is_head()) {
    end(id);
    return false;
  }
  setup_.counters.report(ee::Counter::compressed, job.request->key);
  ++encoders_;
  job.encoder = make_encoder(coding, given->length.value_or(0));
  ee::Body start{std::exchange(data.body, {}), std::exchange(data.last, false), {}};
  job.head = std::move(data);
  take(id, job, std::move(start));
  return true;
}

void Compressor::take(ee::TransferId id, Job& job, ee::Body&& body) {
  if (!body.bytes.empty()) job.input.push_back(std::move(body.bytes));
  job.has_all_input = body.last;
  job.trailers = std::move(body.trailers);
  line_up(id, job);
}

bool Compressor::from_node(ee::TransferId id, const ee::Capsule& capsule) {
  const auto found = jobs_.find(id);
  if (found == jobs_.end()) return false;
  if (std::holds_alternative<ee::Abort>(capsule)) {
    end(id);
    return false;
  }
  const auto* credit = std::get_if<ee::Credit>(&capsule);
  if (credit == nullptr || !found->second.encoder) return false;
  found->second.credit += credit->bytes;
  line_up(id, found->second);
  return true;
}

void Compressor::line_up(ee::TransferId id, Job& job) {
  if (!std::exchange(job.is_in_line, true)) line_.push_back(id);
  working_.request();
}

void Compressor::work() {
  const ee::TransferId id = line_.front();
  line_.pop_front();
  if (!line_.empty()) working_.request();
  if (const auto found = jobs_.find(id); found != jobs_.end()) {
    found->second.is_in_line = false;
    encode(id, found->second);
  }
}

// Only a pause makes it flush, so the same body most often gives the same bytes.
void Compressor::encode(ee::TransferId id, Job& job) {
  using Then = Encoder::Then;
  if (job.has_all_output || job.output.size() > job.credit) return send(id, job, true);
  const Time now = setup_.loop.now();
  Bytes piece;
  if (!job.input.empty()) {
    Bytes& first = job.input.front();
    piece = first.slice(0, std::min(first.size(), kPiecePerTurn));
    first = first.slice(piece.size(), first.size() - piece.size());
    if (first.empty()) job.input.pop_front();
  }
  job.has_all_output = job.input.empty() && job.has_all_input;
  const bool flushes = job.input.empty() && now >= job.flush_due;
  const Then unless_last = flushes ? Then::flush : Then::more;
  job.encoder->encode(piece.view(), job.has_all_output ? Then::finish : unless_last, job.output);
  if (flushes || !job.input.empty()) job.flush_due = Time::max();
  if (!job.input.empty()) {
    line_up(id, job);
  } else if (!flushes && (!piece.empty() || job.head)) {
    // A server that trickles is flushed as often as one that pauses.
    job.flush_due = piece.size() >= kKiB ? now + kServerPause : std::min(job.flush_due, now + kServerPause);
    flushes_due_.ring_by(job.flush_due);
  }
  const bool wants_more = !job.has_all_input && !piece.empty();
  send(id, job, flushes);
  if (wants_more) to_server_(id, ee::Credit{piece.size()});
}

/// It may end the job.
void Compressor::send(ee::TransferId id, Job& job, bool is_flushed) {
  if (job.head && !is_flushed && !job.has_all_output && job.output.size() < kPiecePerTurn) return;
  const std::size_t size = std::min<ByteCount>(job.output.size(), job.credit);
  ee::Body body{Bytes::copy_of(std::string_view(job.output).substr(0, size)),
                job.has_all_output && size == job.output.size(),
                {}};
  job.output.erase(0, size);
  job.credit -= size;
  if (job.output.empty() && !job.input.empty()) line_up(id, job);
  if (body.last) body.trailers = std::move(job.trailers);
  std::optional<ee::Data> head = std::exchange(job.head, std::nullopt);
  if (body.last) end(id);
  if (head) {
    if (body.last && body.trailers.empty()) {
      auto sized = std::make_shared<http::Response>(*head->http);
      sized->length = size;
      return to_node_(
          id,
          ee::Data{.http = std::move(sized), .age = head->age, .body = std::move(body.bytes), .last = true});
    }
    to_node_(id, std::move(*head));
  }
  if (size != 0 || body.last) to_node_(id, std::move(body));
}

void Compressor::flush_overdue() {
  const Time now = setup_.loop.now();
  for (auto& [id, job] : jobs_) {
    if (job.flush_due <= now) line_up(id, job);
    if (job.flush_due > now && job.flush_due != Time::max()) flushes_due_.ring_by(job.flush_due);
  }
}

void Compressor::end(ee::TransferId id) {
  encoders_ -= jobs_.at(id).encoder ? 1U : 0U;
  jobs_.erase(id);
}

}  // namespace hc::proxy
