#pragma once

#include <vector>

#include "ee/control.hpp"
#include "http/message.hpp"

namespace hc::proxy {

/// What a PURGE request asks for, in the forms that applications send to Varnish and nginx. The purges have
/// only a scope and a subject. Throws Error if there are too many tags.
std::vector<ee::Purge> purges_for(const http::Request& request, const http::Fields& fields);

}  // namespace hc::proxy
