#include "client/shim.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

#include "base/error.hpp"
#include "client/access.hpp"
#include "client/edge_names.hpp"
#include "http/target.hpp"
#include "io/channel.hpp"
#include "overlay/credentials/token.hpp"
#include "overlay/mesh/frame.hpp"

namespace hc::client {
namespace {

constexpr std::size_t kMostDeliveries = 4096;
constexpr std::size_t kMostPrograms = 64;

}  // namespace

class Shim::Connection final : io::Channel::Owner {
 public:
  Connection(const ee::NodeName& node, const Address& address, const Access& access)
      : description_(fmt::format("node '{}' at {}", node, address.text())),
        channel_(loop_, *this, mesh::kLargestFrame, address, access.to(node)) {
    const std::string& token = access.token;
    send(mesh::Hello{.proof = credentials::proof_of_token(token, true, {}, node)});
    closed_reason_ =
        access.tls ? "refused the connection; see its log"
                   : "refused the connection; was it started without credentials, and with the token in " +
                         credentials::token_path().string() + "?";
    const auto frame = next_frame(Clock::now() + std::chrono::seconds(10));
    const auto* hello = frame ? std::get_if<mesh::Hello>(&*frame) : nullptr;
    if (hello != nullptr && hello->protocol != mesh::kProtocolVersion) {
      throw Error(fmt::format("{} speaks protocol version {}, and this client version {}; upgrade the older",
                              description_, hello->protocol, mesh::kProtocolVersion));
    }
    if (hello == nullptr || hello->proof != credentials::proof_of_token(token, false, node, {})) {
      throw Error(description_ + " did not answer as that node");
    }
    closed_reason_ = "closed the connection";
  }

  void send(const mesh::Frame& frame) {
    const mesh::EncodedFrame encoded = mesh::encode(frame);
    channel_.output().append(encoded.head);
    channel_.output().append(encoded.body);
    channel_.flush();
  }

  void offer(const ee::CodePtr& program) {
    if (std::ranges::count(programs_, program->fingerprint(), &ee::Code::fingerprint) == 0)
      programs_.push_back(program);
    if (programs_.size() > kMostPrograms) programs_.pop_front();
  }

  /// The next capsule of a transfer. Meanwhile it answers requests for code and puts deliveries aside.
  ee::Capsule next_of(ee::TransferId id, Duration timeout) {
    const auto deadline = Clock::now() + timeout;
    while (auto envelope = next_envelope(deadline)) {
      if (envelope->transfer == id) return std::move(envelope->capsule);
    }
    throw Error(description_ + " did not answer in time");
  }

  std::optional<Delivery> next_delivery(Duration timeout) {
    const auto deadline = Clock::now() + timeout;
    while (deliveries_.empty()) {
      if (!next_envelope(deadline)) return std::nullopt;
    }
    Delivery delivery = std::move(deliveries_.front());
    deliveries_.pop_front();
    return delivery;
  }

 private:
  using Clock = std::chrono::steady_clock;

  std::optional<ee::Envelope> next_envelope(Clock::time_point deadline) {
    auto frame = next_frame(deadline);
    if (!frame) return std::nullopt;
    auto* envelope = std::get_if<ee::Envelope>(&*frame);
    if (envelope == nullptr) return ee::Envelope{};
    if (const auto* request = std::get_if<ee::CodeRequest>(&envelope->capsule)) {
      const auto found = std::ranges::find(programs_, request->program, &ee::Code::fingerprint);
      send(ee::Envelope{ee::CodeReply{request->program, found != programs_.end() ? *found : nullptr}});
    } else if (const auto* delivery = std::get_if<ee::Custom>(&envelope->capsule)) {
      if (deliveries_.size() == kMostDeliveries) throw Error("too many deliveries wait to be received");
      deliveries_.push_back({delivery->source, delivery->notes, delivery->fault});
    }
    return std::move(*envelope);
  }

  std::optional<mesh::Frame> next_frame(Clock::time_point deadline) {
    using Status = mesh::Decoded::Status;
    for (;;) {
      mesh::Decoded decoded = mesh::decode(channel_.input());
      if (decoded.status == Status::malformed || decoded.status == Status::oversized) {
        throw Error(description_ + " does not speak the overlay's protocol");
      }
      if (decoded.status != Status::incomplete) channel_.consume(decoded.size);
      if (decoded.status == Status::frame) return std::move(decoded.frame);
      if (decoded.status == Status::unknown) continue;
      if (!failure_.empty()) throw Error(description_ + " " + failure_);
      has_news_ = false;
      const auto left = std::chrono::duration_cast<Duration>(deadline - Clock::now());
      if (!loop_.run_until([this] { return has_news_; }, left)) return std::nullopt;
    }
  }

  void on_input() override { has_news_ = true; }
  void on_written() override {}
  void on_input_ended() override {
    failure_ = closed_reason_;
    has_news_ = true;
  }
  void on_error(std::string_view reason) override {
    failure_ = fmt::format("cannot be reached: {}", reason);
    has_news_ = true;
  }

  std::string description_;
  io::Loop loop_;
  io::Channel channel_;
  std::deque<ee::CodePtr> programs_;
  std::deque<Delivery> deliveries_;
  std::string closed_reason_;
  std::string failure_;
  bool has_news_ = false;
};

http::RequestPtr request_for(std::string_view url, const std::vector<std::string>& edges,
                             http::Fields fields) {
  const http::Url parsed = parse_page_url(url);
  // As an edge does, so that both get the same variant of a page.
  fields.set("X-Forwarded-Proto", parsed.scheme);
  return http::make_request("GET", host_in_key(parsed, edges), parsed.target, std::move(fields));
}

Shim::Shim(const config::Testbed& testbed, std::string_view via)
    : listener_hosts_(edge_names(testbed)), patience_(longest_wait_for_head(testbed.limits)) {
  const config::NodeConfig& node = testbed.node(via);
  if (!node.overlay) throw Error(fmt::format("node '{}' has no overlay address", via));
  connection_ = std::make_unique<Connection>(node.name, node.overlay->address, Access(testbed));
}

Shim::~Shim() = default;

ee::Data Shim::get(std::string_view url, const std::function<void(std::string_view)>& on_body,
                   const std::function<void(const ee::Data&)>& on_head, http::Fields fields) {
  const ee::TransferId id{++last_transfer_};
  const auto send = [&](ee::Capsule capsule) { connection_->send(ee::Envelope{std::move(capsule), id}); };
  send(ee::Request{.http = request_for(url, listener_hosts_, std::move(fields)), .traced = true});
  ee::Data answer;
  try {
    for (ee::Body body; !body.last;) {
      ee::Capsule capsule = connection_->next_of(id, patience_);
      body = {};
      if (const auto* abort = std::get_if<ee::Abort>(&capsule)) {
        throw Error(answer.http ? "the transfer broke: " + abort->detail
                                : fmt::format("{} {}", ee::status_for(abort->failure), abort->detail));
      }
      if (auto* more = std::get_if<ee::Body>(&capsule)) body = std::move(*more);
      if (auto* data = std::get_if<ee::Data>(&capsule);
          data != nullptr && !http::is_interim(data->http->status)) {
        answer = *data;
        if (on_head) on_head(answer);
        body = {data->body, data->last, {}};
      }
      if (body.bytes.empty()) continue;
      on_body(body.bytes.view());
      if (!body.last) send(ee::Credit{body.bytes.size()});
    }
  } catch (...) {
    send(ee::Abort{});
    throw;
  }
  return answer;
}

void Shim::send(const ee::CodePtr& program, std::string type, ee::NodeName to, ee::Value notes,
                std::uint32_t budget) {
  if (!notes.is_portable()) throw Error("the notes are too large, or nest too deep");
  if (!to.empty() && !mesh::is_node_name(to)) throw Error(fmt::format("'{}' is not the name of a node", to));
  connection_->offer(program);
  connection_->send(ee::Envelope{ee::Custom{.program = program->fingerprint(),
                                            .type = std::move(type),
                                            .destination = std::move(to),
                                            .budget = budget,
                                            .notes = std::move(notes)}});
}

std::optional<Delivery> Shim::receive(Duration timeout) { return connection_->next_delivery(timeout); }

}  // namespace hc::client
