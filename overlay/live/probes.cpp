#include "overlay/live/probes.hpp"

#include "overlay/live/metrics.hpp"
#include "overlay/live/page.hpp"

namespace hc::live {

io::Reply answer_probe(const io::HttpHead& head, const StatusSource& status,
                       const std::function<std::string()>& why_unready) {
  const std::string_view path = std::string_view(head.target).substr(0, head.target.find('?'));
  const bool reads = head.method == "GET" || head.method == "HEAD";
  if (reads && path == "/livez") return text_reply(200, "ok");
  if (reads && path == "/metrics") return confined_reply(kMetricsType, metrics_text(status()));
  if (!reads || (path != "/readyz" && path != "/healthz"))
    return text_reply(404, "the routes are GET /livez, /readyz and /metrics");
  const std::string why = why_unready();
  return why.empty() ? text_reply(200, "ok") : text_reply(503, why);
}

}  // namespace hc::live
