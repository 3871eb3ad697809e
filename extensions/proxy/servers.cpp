#include "extensions/proxy/servers.hpp"

namespace hc::proxy {

Servers::Servers(const ProxySetup& setup, std::deque<io::Loop>& loops)
    : setup_(setup), face_(setup.node.attach(*this, ee::FaceKind::server)) {
  const auto receive = [this](ee::Envelope&& envelope) { setup_.node.receive(face_, std::move(envelope)); };
  if (loops.empty()) pools_.emplace_back(setup, setup.loop, backends_, gathered_, receive);
  for (io::Loop& loop : loops) {
    Mailbox& mailbox = to_node_.emplace_back(setup.loop, receive);
    pools_.emplace_back(setup, loop, backends_, gathered_,
                        [&mailbox](ee::Envelope&& envelope) { mailbox.put(std::move(envelope)); });
  }
}

// The first pool has every connection that belongs to one client. Only a request says that it is for such a
// one, so that pool is shown all other capsules, and ignores those that are not its own.
void Servers::send(ee::Envelope&& envelope) {
  const auto* request = std::get_if<ee::Request>(&envelope.capsule);
  const bool is_pinned = request != nullptr && request->connection != 0;
  has_pinned_ |= is_pinned;
  const std::size_t pool = is_pinned ? 0 : static_cast<std::uint64_t>(envelope.transfer) % pools_.size();
  if (has_pinned_ && request == nullptr && pool != 0) pools_.front().take(ee::Envelope(envelope));
  pools_[pool].take(std::move(envelope));
}

void Servers::reconfigure() {
  backends_.reconfigure();
  for (ServerPool& pool : pools_) pool.reconfigure(setup_);
}

}  // namespace hc::proxy
