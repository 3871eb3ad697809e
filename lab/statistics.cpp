#include "lab/statistics.hpp"

#include <boost/math/distributions/students_t.hpp>

namespace hc::lab {

double students_t95(std::size_t degrees_of_freedom) {
  return quantile(boost::math::students_t(static_cast<double>(degrees_of_freedom)), 0.975);
}

}  // namespace hc::lab
