#include "overlay/live/drain.hpp"

namespace hc::live {
namespace {

constexpr Duration kCheckPeriod = std::chrono::milliseconds(10);
/// For a neighbour or shim to close its side, once it has received everything.
constexpr Duration kLingerTime = std::chrono::milliseconds(250);

}  // namespace

Drain::Drain(io::Loop& loop, mesh::Node& node, proxy::Proxy* proxy, Links* links, Duration longest)
    : loop_(loop),
      node_(node),
      proxy_(proxy),
      links_(links),
      deadline_(loop.now() + longest),
      check_due_(loop, [this] { check(); }) {
  if (proxy_ != nullptr) proxy_->drain();
  if (links_ != nullptr) links_->begin_leaving();
  node.context().counters.log(ee::Level::info, "draining");
  check_due_.ring_within(kCheckPeriod);
}

void Drain::check() {
  const Time now = loop_.now();
  const bool is_busy = node_.transfers().has_readers() || (proxy_ != nullptr && proxy_->has_clients()) ||
                       (links_ != nullptr && links_->has_output());
  if (!hung_up_ && !is_busy) {
    hung_up_ = now;
    if (links_ != nullptr) links_->hang_up();
  }
  if (hung_up_ && (links_ == nullptr || !links_->has_connections() || now > *hung_up_ + kLingerTime))
    return loop_.stop();
  if (now < deadline_) return check_due_.ring_within(kCheckPeriod);
  if (!hung_up_)
    node_.context().counters.log(ee::Level::warning,
                                 "drain_timeout has passed; what is still in flight is cut off");
  loop_.stop();
}

}  // namespace hc::live
