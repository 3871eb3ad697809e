#include "lab/generate/shot_noise.hpp"

#include <fmt/core.h>

#include <numeric>
#include <queue>

#include "lab/generate/catalogue.hpp"
#include "lab/generate/popularity.hpp"
#include "lab/generate/workload.hpp"

namespace hc::lab {
namespace {

/// Times are in seconds.
struct Burst {
  double next = 0;
  double start = 0;
  double life = 0;
  /// The requests that are expected of it, and how many of those were expected by `next`.
  double volume = 0;
  double spent = 0;
  std::uint32_t page = 0;

  bool operator>(const Burst& other) const {
    return std::pair(next, page) > std::pair(other.next, other.page);
  }
};

class ShotNoise final : public Requests {
 public:
  ShotNoise(OptionReader& options, std::vector<std::string> clients, std::uint64_t seed)
      : clients_(std::move(clients)), catalogue_(options, seed), draws_(seed, "bursts") {
    const Range<Duration> life = options.duration_range("burst", Duration(1)).value_or(Range<Duration>{});
    const std::vector<double> weights =
        zipf_weights(catalogue_.size(), options.number("alpha", 0, 10).value_or(0.8));
    const std::vector<double> rates = read_rates(options, clients_.size(), Draws(seed, "rates"));
    client_choice_ = WeightedChoice(rates);
    const double rate = std::accumulate(rates.begin(), rates.end(), 0.0);
    const auto duration = options.duration("duration", Duration(1));
    const auto requests = options.integer("requests", 1);
    end_ = duration ? to_seconds(*duration)
                    : std::min(static_cast<double>(requests.value_or(100'000)) / rate, 1e11);
    if (duration && requests) end_ = std::min(end_, static_cast<double>(*requests) / rate);
    if (to_seconds(life.high) > end_)
      options.reject("burst", fmt::format("must not be longer than the workload, which lasts {:g} s", end_));

    const double scale = rate * end_ / std::accumulate(weights.begin(), weights.end(), 0.0);
    for (std::uint32_t page = 0; page < weights.size(); ++page) {
      const Burst burst{.start = draws_.fraction() * end_,
                        .life = to_seconds(draws_.within(life)),
                        .volume = weights[page] * scale,
                        .page = page};
      begin(burst);
    }
  }

  bool next(Request& request) override {
    if (due_.empty()) return false;
    const Burst burst = due_.top();
    due_.pop();
    if (count_++ == 0) first_ = burst.next;
    request.time = Duration(static_cast<Duration::rep>((burst.next - first_) * 1e6));
    if (report_) catalogue_.advance_to(request.time, report_);
    request.client = clients_[client_choice_.draw(draws_)];
    catalogue_.describe(burst.page, request);
    advance(burst);
    return true;
  }

  void report_changes(const std::function<void(const Request&)>& report) override { report_ = report; }
  std::string source() const override { return fmt::format("generated request {}", count_); }
  std::vector<std::string> notes() const override { return {}; }

 private:
  /// What would come after the end comes at the start instead, so that the rate is the same throughout.
  void begin(Burst burst) {
    constexpr double kLivesThatMatter = 20;
    for (; -burst.start < kLivesThatMatter * burst.life; burst.start -= end_) {
      burst.spent = burst.start < 0 ? -burst.volume * std::expm1(burst.start / burst.life) : 0;
      advance(burst);
    }
  }

  void advance(Burst burst) {
    burst.spent += draws_.exponential(1);
    if (burst.spent >= burst.volume) return;
    burst.next = burst.start - burst.life * std::log1p(-burst.spent / burst.volume);
    if (burst.next < end_) due_.push(burst);
  }

  std::vector<std::string> clients_;
  Catalogue catalogue_;
  Draws draws_;
  WeightedChoice client_choice_;
  std::priority_queue<Burst, std::vector<Burst>, std::greater<>> due_;
  std::function<void(const Request&)> report_;
  double first_ = 0;
  double end_ = 0;
  std::uint64_t count_ = 0;
};

}  // namespace

std::unique_ptr<Requests> generate_shot_noise(OptionReader& options, std::vector<std::string> clients,
                                              std::uint64_t seed) {
  return std::make_unique<ShotNoise>(options, std::move(clients), seed);
}

}  // namespace hc::lab
