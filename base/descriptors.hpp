// The process's limit on open files. A node keeps a few descriptors back, so that a crowd of clients stops
// neither its admin calls nor its disk. They are the numbers between its soft limit and its hard limit.
#pragma once

#include <cerrno>
#include <cstdint>
#include <string>
#include <string_view>

namespace hc {

/// Raises the soft limit as far as it can go, less the reserve.
void claim_descriptors();
/// Sets the reserve aside again, if the limits have been changed from outside since `claim_descriptors`.
void keep_descriptors_back();
/// How many descriptors the process may have outside the reserve.
std::uint64_t ordinary_descriptors();

/// The process may use the reserve for as long as this lasts. Any thread may make one.
class DescriptorReserve {
 public:
  /// Admin calls get only half of the reserve, since anyone can connect to an admin address.
  enum class For : std::uint8_t { admin, disk };

  explicit DescriptorReserve(For user);
  DescriptorReserve(const DescriptorReserve&) = delete;
  DescriptorReserve& operator=(const DescriptorReserve&) = delete;
  /// It leaves errno as it is.
  ~DescriptorReserve();

  /// Calls `open`, which gives a descriptor or -1, and calls it again with the reserve if no other is left.
  template <class Open>
  static int draw(For user, const Open& open) {
    if (const int descriptor = open(); descriptor >= 0 || errno != EMFILE) return descriptor;
    const DescriptorReserve reserve(user);
    return open();
  }

 private:
  For user_;
};

/// The limit and where it is set, as a noun phrase.
std::string describe_descriptor_limit();
/// Adds the limit to a message that blames a lack of descriptors, and leaves any other message as it is.
std::string with_descriptor_limit(std::string_view message);
/// Whether a message ends with a system error that says that descriptors or memory have run out.
bool blames_shortage(std::string_view message);

}  // namespace hc
