#pragma once

#include <deque>
#include <map>
#include <set>

#include "ee/environment.hpp"

namespace hc::rules {

/// Gets the code of sites' rules from the neighbours. It asks for a bounded number at once, so that requests
/// can still be parked, and asks again for what a neighbour lacks.
class RuleFetcher {
 public:
  /// Gets the sites whose code has just come.
  using OnCode = std::function<void(const std::vector<std::string>& sites)>;

  /// The first two must outlive it, and `environment` is not used until `wish`.
  RuleFetcher(ee::Context& context, ee::Environment& environment, OnCode on_code);

  /// `from` is the neighbour to ask, or none while the site's origin node is out of reach.
  void wish(const std::string& site, const ee::Fingerprint& program, ee::FaceId from);
  /// Answers that are on their way still count for the wishes that are made after this.
  void forget_wishes();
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
  /// The program of each wish is in one of the three lines that follow.
  std::map<ee::Fingerprint, Wish> wishes_;
  std::deque<ee::Fingerprint> unasked_;
  std::set<ee::Fingerprint> asked_;
  std::vector<ee::Fingerprint> refused_;
  Duration pause_{};
  Alarm retry_;
};

}  // namespace hc::rules
