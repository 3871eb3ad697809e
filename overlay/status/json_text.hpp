#pragma once

#include <boost/json/value.hpp>
#include <boost/json/value_to.hpp>
#include <string>

namespace hc::status {

/// Serialises a value, with numbers as people write them: 113, where Boost would write 1.13E2.
std::string json_text(const boost::json::value& value);

/// Throws if the member is missing, or of another type.
template <class T>
void read_member(const boost::json::value& object, std::string_view key, T& out) {
  out = boost::json::value_to<T>(object.at(key));
}

}  // namespace hc::status
