#pragma once

#include <cstddef>

namespace hc::lab {

/// How many standard errors a 95% confidence interval reaches to each side.
double students_t95(std::size_t degrees_of_freedom);

}  // namespace hc::lab
