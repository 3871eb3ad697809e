#pragma once

#include <stdexcept>

namespace hopcache {

/// Something that a user can put right. The message names the cause and is shown as it is.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace hopcache
