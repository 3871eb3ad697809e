#include "released/include/client/shim.hpp"

#include "client/shim.hpp"
#include "released/core/testbed.hpp"

namespace hopcache::boundary {

HOPCACHE_CONVERT(hc::ee::TraceHop, ee::TraceHop, node, role, elapsed)
HOPCACHE_CONVERT(hc::ee::Data, ee::Data, http, age, held, answered_by, outcome, hops, caches_passed, cost,
                 delay, delivery_cost, lease, collapsed, body, last, notes, trace, forwarded, reason, account)
HOPCACHE_CONVERT(hc::client::Delivery, client::Delivery, from, value, fault)

}  // namespace hopcache::boundary

namespace hopcache::client {

using boundary::as;
using boundary::guarded;

class Shim::Connection : public hc::client::Shim {
 public:
  using hc::client::Shim::Shim;
};

Shim::Shim(const mesh::Testbed& testbed, std::string_view via)
    : connection_(
          guarded([&] { return std::make_unique<Connection>(as<hc::config::Testbed>(testbed), via); })) {}

Shim::~Shim() = default;

Answer Shim::get(std::string_view url, const std::function<void(std::string_view)>& on_body,
                 const std::function<void(const Answer&)>& on_head, http::Fields fields) {
  Answer answer;
  const auto take_head = [&](const ee::Data& data) {
    answer = {data.http, data.age, data.answered_by, data.outcome, {data.trace.rbegin(), data.trace.rend()}};
    if (on_head) on_head(answer);
  };
  get_capsules(url, on_body, take_head, std::move(fields));
  return answer;
}

// NOLINTBEGIN(performance-unnecessary-value-param): the signatures are released
void Shim::get_capsules(std::string_view url, const std::function<void(std::string_view)>& on_body,
                        const std::function<void(const ee::Data&)>& on_head, http::Fields fields) {
  const auto take_head = [&](const hc::ee::Data& data) { on_head(as<ee::Data>(data)); };
  guarded([&] { connection_->get(url, on_body, take_head, as<hc::http::Fields>(fields)); });
}

void Shim::send(const ee::CodePtr& program, std::string type, ee::NodeName to, ee::Value notes,
                std::uint32_t budget) {
  guarded([&] {
    connection_->send(as<hc::ee::CodePtr>(program), std::move(type), std::move(to), as<hc::ee::Value>(notes),
                      budget);
  });
}
// NOLINTEND(performance-unnecessary-value-param)

std::optional<Delivery> Shim::receive(Duration timeout) {
  return guarded([&] { return as<std::optional<Delivery>>(connection_->receive(timeout)); });
}

}  // namespace hopcache::client
