// Properties, checked by RapidCheck with a fixed seed. Only property.cpp includes that, since it is slow to
// compile.
#pragma once

#include <functional>
#include <source_location>

namespace hc::test {

/// Runs `property` with `cases` different draws. If one fails, so does the test, with the smallest draws that
/// do.
void for_all(int cases, const std::function<void()>& property);

/// These two are for use within a property.
int draw(int least, int most);
void expect(bool holds, std::source_location where = std::source_location::current());

}  // namespace hc::test
