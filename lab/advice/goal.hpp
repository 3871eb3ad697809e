#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "lab/run_meter.hpp"

namespace hc::lab {

/// 0 if there is no figure of that name.
double figure_in(const Figures& figures, std::string_view name);

/// How much less the loss is in one run than in another, and half the width of its 95% interval.
struct Gain {
  double amount = 0;
  double half_width = 0;
};

/// The figure that advice is to improve, and how that figure becomes a loss to minimise.
class Goal {
 public:
  /// Throws Error, listing the figures, for an unknown name.
  explicit Goal(std::string_view name);
  /// The figure in which a gain in this one is most often paid for.
  Goal companion() const;

  std::string_view key() const { return kind_->key; }
  std::string_view words() const { return kind_->words; }
  /// The loss for one request, which is never below 0. Less is better.
  double loss(const Figures& figures) const;
  /// The figure that a loss comes from; traffic is then that of one request.
  double value(double loss) const { return kind_->is_hit_ratio ? 1 - loss : loss; }
  std::string show(double loss) const;
  std::string show_difference(double amount) const;

  /// Compares two runs on the same requests. Nothing if the requests fall in too few steps of the timeline.
  std::optional<Gain> gain(const RunResult& from, const RunResult& to) const;

 private:
  struct Kind {
    std::string_view key;
    std::string_view words;
    /// "%" for a share.
    std::string_view unit;
    bool is_hit_ratio = false;
  };
  const Kind* kind_ = nullptr;
};

}  // namespace hc::lab
