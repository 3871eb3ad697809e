#include "overlay/live/observatory.hpp"

namespace hopcache::live {

Observatory::Observatory(io::Loop& /*loop*/, mesh::Node& /*node*/) {}
std::optional<io::Reply> Observatory::open_route(const io::HttpHead& /*head*/) { return std::nullopt; }
std::optional<io::Reply> Observatory::guarded_route(const io::HttpHead& /*head*/) { return std::nullopt; }

}  // namespace hopcache::live
