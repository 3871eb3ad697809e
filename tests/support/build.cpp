#include "tests/support/build.hpp"

namespace hc::test {

std::string built(const std::string& file) { return file.empty() ? BUILD_DIR : BUILD_DIR "/" + file; }

std::string sanitizer_flag() { return SANITIZER_FLAG; }

}  // namespace hc::test
