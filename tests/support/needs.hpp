// What a test needs of the machine that it runs on.
#pragma once

#include <string>

namespace hc::test {

/// Returns `is_met`. If that is false, the test must return at once: it has warned that it lacks `what`, or
/// under CI=true it has failed.
bool machine_has(bool is_met, const std::string& what);

/// The path of a file of other people's data, which is no part of the project. It is empty where the machine
/// lacks the file, as for `machine_has`.
std::string public_file(const std::string& name);

}  // namespace hc::test
