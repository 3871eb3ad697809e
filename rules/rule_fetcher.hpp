#pragma once

#include <deque>
#include <map>
#include <set>

#include "ee/environment.hpp"

namespace hc::rules {

/// Gets the code of sites' rules from the neighbours, on the node's thread. It asks for a bounded number of
/// programs at once, so that requests can still be parked. What a neighbour lacks is asked for again, after a
/// pause that grows.
class RuleFetcher {
 public:
  /// Gets the sites whose code has just come.
  using OnCode = std::function<void(const std::vector<std::string>& sites)>;

  /// `context` and `environment` must outlive the fetcher. `environment` is not used until `wish`.
  RuleFetcher(ee::Context& context, ee::Environment& environment, OnCode on_code);

  /// Says that a site needs this program. `from` is the neighbour to ask. If that is none, because the site's
  /// origin node is out of reach, the wish is ignored.
  void wish(const std::string& site, const ee::Fingerprint& program, ee::FaceId from);
  /// Answers that are on their way still count for later wishes.
  void forget_wishes();
  /// True if no program is being asked for or queued, though refused ones may be waiting out their pause.
  bool is_idle() const { return asked_.empty() && unasked_.empty(); }

 private:
  struct Wish {
    ee::FaceId from;
    std::vector<std::string> sites{};
  };

  void ask_more();
  void on_answer(const ee::Fingerprint& program, bool has_come);
  void put_off(const ee::Fingerprint& program);
  void ask_again();

  ee::Context& context_;
  ee::Environment& environment_;
  OnCode on_code_;
  /// Each wished program is in one of `unasked_`, `asked_` and `refused_`.
  std::map<ee::Fingerprint, Wish> wishes_;
  std::deque<ee::Fingerprint> unasked_;
  std::set<ee::Fingerprint> asked_;
  std::vector<ee::Fingerprint> refused_;
  Duration pause_{};
  Alarm retry_;
};

}  // namespace hc::rules
