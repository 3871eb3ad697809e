#include "tests/support/property.hpp"

#include <rapidcheck.h>
#include <rapidcheck/detail/TestListenerAdapter.h>

#include <catch2/catch.hpp>
#include <sstream>

namespace hc::test {

void for_all(int cases, const std::function<void()>& property) {
  rc::detail::TestParams parameters;
  parameters.seed = 1;
  parameters.maxSuccess = cases;
  rc::detail::TestListenerAdapter silent;
  const auto result =
      rc::detail::checkTestable([&] { property(); }, rc::detail::TestMetadata{}, parameters, silent);
  std::ostringstream account;
  rc::detail::printResultMessage(result, account);
  INFO(account.str());
  CHECK(result.is<rc::detail::SuccessResult>());
}

int draw(int least, int most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange(least, most + 1));
}

void expect(bool holds, std::source_location where) {
  if (!holds) RC_FAIL(std::string(where.file_name()) + ":" + std::to_string(where.line()) + " does not hold");
}

}  // namespace hc::test
