#include "lab/generate/workload.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <numeric>

#include "lab/generate/catalogue.hpp"
#include "lab/generate/popularity.hpp"
#include "lab/generate/shot_noise.hpp"

namespace hc::lab {
namespace {

constexpr double kNever = std::numeric_limits<double>::infinity();
/// In seconds: about 3,000 years, and far within a Duration.
constexpr double kEndOfTime = 1e11;

/// Extra requests for a few unpopular pages. Times are in seconds.
struct FlashCrowd {
  double next = kNever;
  double end = 0;
  double mean_gap = 0;
  std::size_t pages = 1;

  void advance(Draws& draws) {
    next += draws.exponential(mean_gap);
    if (next >= end) next = kNever;
  }
};

FlashCrowd read_flash_crowd(OptionReader& options, std::size_t pages, double usual_rate) {
  const auto start = options.duration("flash_at");
  const Duration length = options.duration("flash_for").value_or(std::chrono::minutes(1));
  const double rate = options.rate("flash_rate").value_or(10 * usual_rate);
  const std::size_t count = options.integer("flash_pages", 1, pages).value_or(1);
  options.require_for({"flash_for", "flash_rate", "flash_pages"}, start.has_value(), "flash_at");
  if (!start) return {};
  return {to_seconds(*start), to_seconds(*start + length), 1 / rate, count};
}

class Workload final : public Requests {
 public:
  Workload(OptionReader& options, std::vector<std::string> clients, std::uint64_t seed)
      : clients_(std::move(clients)),
        catalogue_(options, seed),
        popularity_(options, catalogue_.size(), catalogue_.sites(), clients_.size(), seed),
        arrivals_(seed, "arrivals"),
        crowd_draws_(seed, "crowd") {
    const std::vector<double> rates = read_rates(options, clients_.size(), Draws(seed, "rates"));
    const double total_rate = std::accumulate(rates.begin(), rates.end(), 0.0);
    // Poisson streams add up to one, whose every request is from a client drawn by rate.
    client_choice_ = WeightedChoice(rates);
    mean_gap_ = 1 / total_rate;
    crowd_ = read_flash_crowd(options, catalogue_.size(), total_rate);
    crowd_.advance(crowd_draws_);

    const auto duration = options.duration("duration", Duration(1));
    end_ = duration ? to_seconds(*duration) : kEndOfTime;
    most_ = options.integer("requests", 1).value_or(duration ? UINT64_MAX : 100'000);
  }

  bool next(Request& request) override {
    const double time = std::min(next_, crowd_.next);
    if (count_ == most_ || time >= end_) return false;
    ++count_;
    request.time = Duration(static_cast<Duration::rep>(time * 1e6));
    if (report_) catalogue_.advance_to(request.time, report_);
    const bool is_crowd = crowd_.next < next_;
    const std::uint32_t client = client_choice_.draw(is_crowd ? crowd_draws_ : arrivals_);
    request.client = clients_[client];
    if (is_crowd) {
      catalogue_.describe(popularity_.draw_unpopular(crowd_.pages, crowd_draws_), request);
      crowd_.advance(crowd_draws_);
    } else {
      catalogue_.describe(popularity_.draw(client, request.time), request);
      next_ += arrivals_.exponential(mean_gap_);
    }
    return true;
  }

  void report_changes(const std::function<void(const Request&)>& report) override { report_ = report; }
  std::string source() const override { return fmt::format("generated request {}", count_); }
  std::vector<std::string> notes() const override { return {}; }

 private:
  std::vector<std::string> clients_;
  Catalogue catalogue_;
  Popularity popularity_;
  Draws arrivals_;
  Draws crowd_draws_;
  WeightedChoice client_choice_;
  FlashCrowd crowd_;
  std::function<void(const Request&)> report_;
  /// In seconds, unrounded, so that rates above one a microsecond come out right.
  double mean_gap_ = 0;
  double next_ = 0;
  double end_ = 0;
  std::uint64_t count_ = 0;
  std::uint64_t most_ = 0;
};

}  // namespace

std::vector<double> read_rates(OptionReader& options, std::size_t clients, Draws draws) {
  options.allow_one_of({"rate", "total_rate", "interval"});
  std::vector<double> rates(clients, options.rate("rate").value_or(1));
  if (const auto total = options.rate("total_rate"))
    rates.assign(clients, *total / static_cast<double>(clients));
  if (const auto interval = options.duration_range("interval", Duration(1))) {
    for (double& rate : rates) rate = 1 / to_seconds(draws.within(*interval));
  }
  return rates;
}

std::unique_ptr<Requests> generate_workload(const Options& options, const std::vector<std::string>& clients,
                                            std::uint64_t seed) {
  const bool has_bursts = options.contains("burst");
  OptionReader reader(options, has_bursts ? "a workload with bursts" : "a workload");
  reader.find("burst");
  const std::vector<std::string> names = clients.empty() ? std::vector<std::string>(1) : clients;
  auto workload =
      has_bursts ? generate_shot_noise(reader, names, seed) : std::make_unique<Workload>(reader, names, seed);
  reader.reject_unknown();
  return workload;
}

}  // namespace hc::lab
