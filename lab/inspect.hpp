#pragma once

#include <boost/json/object.hpp>
#include <string>

#include "lab/options.hpp"

namespace hc::lab {

/// How a file is read, and what it holds, in the form that docs/lab-inputs.md gives. `settings` are "trace.*"
/// or "topology.*", and `kind` is "trace", "topology" or empty. Where neither says which it is, the file
/// does. Throws Error.
boost::json::object inspect(const std::string& file, const Options& settings, std::string_view kind);

}  // namespace hc::lab
