// The build that is under test. Only build.cpp is compiled differently for each build, so that the optimised
// and the sanitized builds share the object files of all the tests.
#pragma once

#include <string>

namespace hc::test {

/// The path of a file in the build's folder, or of that folder.
std::string built(const std::string& file = "");

/// The compiler's flag for the build's sanitizers. It is empty for a build without any.
std::string sanitizer_flag();

/// The sanitizers are slow, and need descriptors and memory of their own.
inline bool is_sanitized() { return !sanitizer_flag().empty(); }

}  // namespace hc::test
