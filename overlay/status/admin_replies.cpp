#include "overlay/status/admin_replies.hpp"

#include <boost/json.hpp>

#include "overlay/status/json_text.hpp"

namespace hc::status {
namespace {

template <class T>
std::optional<T> member_in(std::string_view text, std::string_view key) {
  try {
    return boost::json::value_to<T>(boost::json::parse(text).at(key));
  } catch (const std::exception&) {
    return std::nullopt;
  }
}

}  // namespace

std::string features_json(ee::Features features) {
  return json_text(boost::json::object{{"features", boost::json::value_from(ee::feature_names(features))}});
}

ee::Features features_from_json(std::string_view text) {
  using Names = std::vector<std::string>;
  ee::Features features = 0;
  for (const std::string& name : member_in<Names>(text, "features").value_or(Names()))
    features |= ee::feature_named(name);
  return features;
}

std::string purge_reply_json(const Status& status, const ee::Copies& purged) {
  boost::json::value reply = boost::json::parse(to_json(status));
  reply.as_object()["purged"] = boost::json::value_from(purged);
  return json_text(reply);
}

std::optional<ee::Copies> purged_from_json(std::string_view text) {
  return member_in<ee::Copies>(text, "purged");
}

std::string reload_reply_json(const std::vector<std::string>& left) {
  return json_text(boost::json::object{{"needs_restart", boost::json::value_from(left)}});
}

std::vector<std::string> left_from_json(std::string_view text) {
  return member_in<std::vector<std::string>>(text, "needs_restart").value_or(std::vector<std::string>());
}

}  // namespace hc::status
