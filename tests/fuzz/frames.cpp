// A link's bytes; and the same input again as one message, with its body after "==".
#include "tests/fuzz/wire.hpp"

namespace hc::fuzz {
namespace {

using Status = mesh::Decoded::Status;

void check(std::string_view bytes) {
  const mesh::Decoded decoded = mesh::decode(bytes);
  if (decoded.status == Status::incomplete) HOLDS(decoded.size == 0 || decoded.size > bytes.size());
  if (decoded.status == Status::malformed) HOLDS(!decoded.problem.empty());
  if (decoded.status != Status::frame) return;
  HOLDS(decoded.size <= bytes.size());
  HOLDS(mesh::decode(bytes.substr(0, decoded.size - 1)).status == Status::incomplete);

  // Whatever one node accepts, the next accepts from it, and reads the same.
  const std::string passed_on = bytes_of(decoded.frame);
  const mesh::Decoded again = mesh::decode(passed_on);
  HOLDS(again.status == Status::frame && again.size == passed_on.size());
  HOLDS(again.frame.index() == decoded.frame.index() && bytes_of(again.frame) == passed_on);
}

}  // namespace

void try_input(std::string_view input) {
  check(input);
  check(frame_from(input));
}

}  // namespace hc::fuzz
