// Between the objects of a trace and HTTP.
#pragma once

#include <string>
#include <string_view>

namespace hc::lab {

/// An object's name, or the start of names, as an HTTP target.
std::string target_of(std::string_view object);
/// The reverse of `target_of`.
std::string object_of(std::string_view target);

/// The media type that a server would give by the ending of the name. Empty for an unknown ending.
std::string_view type_by_ending(std::string_view object);

}  // namespace hc::lab
