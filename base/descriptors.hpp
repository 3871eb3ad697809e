// The process's limit on open files. A node keeps a few descriptors in reserve, so that a crowd of clients
// stops neither its admin calls nor its disk. The reserve is the numbers between the soft limit and the hard
// limit.
#pragma once

#include <cerrno>
#include <cstdint>
#include <string>
#include <string_view>

namespace hc {

/// Raises the soft limit to the hard limit, less the reserve.
void claim_descriptors();
/// Sets the reserve aside again, if the limits have been changed from outside since `claim_descriptors`.
void keep_descriptors_back();
/// How many descriptors the process may have outside the reserve.
std::uint64_t ordinary_descriptors();

/// Whether the next descriptor would come from the reserve, which another thread is using. `open` is any open
/// descriptor.
bool would_draw_on_reserve(int open);

/// While one of these exists, the soft limit is raised, so that the process can use the reserve. Any thread
/// may make one.
class DescriptorReserve {
 public:
  /// Admin calls get only half of the reserve, since anyone can connect to an admin address.
  enum class For : std::uint8_t { admin, disk };

  explicit DescriptorReserve(For user);
  DescriptorReserve(const DescriptorReserve&) = delete;
  DescriptorReserve& operator=(const DescriptorReserve&) = delete;
  /// Leaves errno as it is.
  ~DescriptorReserve();

  /// Calls `open`, which gives a descriptor or -1. If descriptors have run out, calls `open` again with the
  /// reserve.
  template <class Open>
  static int draw(For user, const Open& open) {
    if (const int descriptor = open(); descriptor >= 0 || errno != EMFILE) return descriptor;
    const DescriptorReserve reserve(user);
    return open();
  }

 private:
  For user_;
};

/// A noun phrase for messages, which gives the limit and where an operator sets it.
std::string describe_descriptor_limit();
/// Adds advice to raise the limit to a message that blames a lack of descriptors. Other messages stay as they
/// are.
std::string with_descriptor_limit(std::string_view message);
/// Whether a message ends with a system error that says that descriptors or memory have run out.
bool blames_shortage(std::string_view message);

}  // namespace hc
