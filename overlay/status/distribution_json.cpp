#include "overlay/status/distribution_json.hpp"

namespace hc::status {

boost::json::object summary_json(const Distribution& numbers) {
  const std::vector<double> percentiles = numbers.percentiles();
  return {{"count", numbers.count()}, {"sum", numbers.sum()},   {"mean", numbers.mean()},
          {"min", percentiles[0]},    {"p50", percentiles[50]}, {"p90", percentiles[90]},
          {"p99", percentiles[99]},   {"max", percentiles[100]}};
}

}  // namespace hc::status
