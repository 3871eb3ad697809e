// The JSON of the admin API's replies that are not a plain status. Each reader also takes what an older node
// sends.
#pragma once

#include <optional>
#include <string>

#include "ee/features.hpp"
#include "overlay/status/status.hpp"

namespace hc::status {

std::string features_json(ee::Features features);
ee::Features features_from_json(std::string_view text);

/// The status, with the copies that have gone in the member "purged".
std::string purge_reply_json(const Status& status, const ee::Copies& purged);
/// Nothing if the node does not count purged copies.
std::optional<ee::Copies> purged_from_json(std::string_view text);

/// `left` has the keys of the settings that only a restart applies.
std::string reload_reply_json(const std::vector<std::string>& left);
std::vector<std::string> left_from_json(std::string_view text);

}  // namespace hc::status
