#pragma once

#include <boost/json/value.hpp>

#include "tests/support/processes.hpp"

namespace hc::test {

inline const std::string kPapers = SOURCE_DIR "/examples/papers/";

/// Splits at spaces.
Arguments words(const std::string& text);

/// What a command printed with --json. It must succeed.
class Results {
 public:
  explicit Results(Arguments command);

  std::size_t size() const;
  double operator()(std::size_t row, const char* figure) const;
  /// Over the rows with this label.
  double sum(std::string_view label, const char* figure) const;
  const boost::json::value& row(std::size_t row) const;

  boost::json::value json;
  std::string errors;
};

/// Runs `hopcache sim`. A word such as workload.rate=1/s stands for --with and that word.
Results sim(const std::string& arguments);

}  // namespace hc::test
