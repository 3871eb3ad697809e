#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "base/address.hpp"
#include "ee/control.hpp"

namespace hc::mesh {

/// The addresses at which a replica looks for the others, and when to dial each. An address comes from the
/// replica's settings, from DNS or from another replica. The book knows no socket and no clock.
class AddressBook {
 public:
  static constexpr std::size_t kMostAddresses = 1024;
  /// A replica that vanishes may only be cut off, so its address is tried for this long.
  static constexpr Duration kLongestPartition = std::chrono::hours(1);
  /// It still counts as a member for this long, and after that for as long as DNS lists it.
  static constexpr Duration kLongestAbsence = std::chrono::seconds(10);

  /// Where an address comes from, if it is tried without end.
  enum class Source : std::uint8_t { none, setting, dns };
  /// An address that has no link.
  struct Unlinked {
    Address address;
    /// The member that was there, if it has vanished without leaving. Otherwise empty.
    ee::NodeName member;
    std::string trouble;
  };

  /// Replaces the addresses of the settings and of DNS.
  void set_given(const std::map<Address, Source>& given, Time now);
  /// The address is dialled after `wait` at the latest.
  void hear_of(const Address& address, Time now, Duration wait = {});

  /// The addresses to dial now. Each then waits for `note_failure` or `note_answer`.
  std::vector<Address> take_due(Time now);
  Time next_due() const;
  bool is_dialling(const Address& address) const;
  /// With `is_refusal`, the next try comes much later.
  void note_failure(const Address& address, std::string trouble, bool is_refusal, Time now);
  /// The replica of this life has answered there. Its address is not dialled while it is present.
  void note_answer(const Address& address, std::uint64_t life, Time now);

  /// A life is present while it has a link, and the replica's own life always is.
  void note_own(std::uint64_t life) { present_[life] = true; }
  void note_linked(const Address& address, const ee::NodeName& name, std::uint64_t life, Time now);
  /// All that the other replica knew has come.
  void note_greeted(std::uint64_t life);
  void note_lost(std::uint64_t life, bool has_left, Time now);

  /// Whether every address has either failed, or led to a replica whose greeting has come.
  bool has_tried_all() const;
  std::vector<Unlinked> unlinked(Time now) const;

 private:
  struct Entry {
    Source source = Source::none;
    /// Without a source, when the address is given up.
    Time forgotten;
    Time next_try;
    Duration pause{};
    bool is_dialling = false;
    /// Of whoever answered last; 0 and empty before that.
    std::uint64_t life = 0;
    ee::NodeName name;
    Time lost;
    std::string trouble;
  };

  Entry* add(const Address& address, Time now);
  bool is_present(const Entry& entry) const { return present_.contains(entry.life); }
  static void put_off(Entry& entry, Duration least, Time now);

  std::map<Address, Entry> entries_;
  /// By life: whether its greeting has come.
  std::map<std::uint64_t, bool> present_;
};

}  // namespace hc::mesh
