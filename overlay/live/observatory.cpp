#include "overlay/live/observatory.hpp"

#include <boost/url/parse.hpp>

#include "overlay/live/metrics.hpp"
#include "overlay/live/page.hpp"

namespace hc::live {
namespace {

bool asks_for(const io::HttpHead& head, std::string_view path) {
  return (head.method == "GET" || head.method == "HEAD") &&
         std::string_view(head.target).substr(0, head.target.find('?')) == path;
}

}  // namespace

Observatory::Observatory(mesh::Node& node, StatusSource status)
    : status_(std::move(status)), witness_(node, status_), overview_(node, witness_) {}

std::optional<io::Reply> Observatory::open_route(const io::HttpHead& head) {
  for (const PageFile& file : page_files()) {
    if (asks_for(head, file.path)) return confined_reply(file.type, std::string(file.content));
  }
  return std::nullopt;
}

std::optional<io::Reply> Observatory::guarded_route(const io::HttpHead& head) {
  if (asks_for(head, "/metrics")) return confined_reply(kMetricsType, metrics_text(status_()));
  if (!asks_for(head, "/overlay")) return std::nullopt;

  const auto target = boost::urls::parse_origin_form(head.target);
  if (!target) {
    io::Reply reply = confined_reply("text/plain", "this takes ?page=URL, with the URL percent-encoded\n");
    reply.status = 422;
    return reply;
  }
  const auto page = target->params().find("page");
  return confined_reply("application/json",
                        overview_.look(page == target->params().end() ? "" : (*page).value) + "\n");
}

}  // namespace hc::live
