#pragma once

#include <boost/json/value.hpp>
#include <string>

namespace hopcache::mesh {

/// With numbers as people write them: 113, where Boost would write 1.13E2.
std::string json_text(const boost::json::value& value);

}  // namespace hopcache::mesh
