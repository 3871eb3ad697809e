#include "lab/input/dates.hpp"

#include <catch2/catch.hpp>

namespace hc::test {
namespace {

using namespace std::chrono_literals;

constexpr Duration kFirstOfSeptember1995 = 809'913'600s;

TEST_CASE("a day is read in each form") {
  const auto* text =
      GENERATE("1995-09-01", "1995/9/1", "1995.09.01", "1995-Sep-01", "01/Sep/1995", "1 SEPTEMBER 1995",
               "1 Sept, 1995", "sep 1, 1995", "01.09.1995", "[01/Sep/1995:02:00:00 +0200]",
               "1995-08-31T23:30-00:30", "1 Sep 1995, 12:00 AM UTC");
  CAPTURE(text);
  const lab::Date date = lab::DateParser().parse(text);
  CHECK(date.day_first == kFirstOfSeptember1995);
  CHECK(date.month_first == kFirstOfSeptember1995);
}

TEST_CASE("numbers and impossible days are no dates") {
  const auto* text = GENERATE("", "19950901", "1.5", "10.0.0.1", "01/09/95", "1995-09", "1995-02-29",
                              "1995-09-011", "1995-09-01x", "1995-09-01 24:00", "1 Foo 1995");
  CAPTURE(text);
  const lab::Date date = lab::DateParser().parse(text);
  CHECK((!date.day_first && !date.month_first));
}

TEST_CASE("a parser's remembered day does not leak into the next text") {
  lab::DateParser parser;
  CHECK(parser.parse("1995-09-1 00:00:01").day_first == kFirstOfSeptember1995 + 1s);
  CHECK(parser.parse("1995-09-1 00:00:02.5").day_first == kFirstOfSeptember1995 + 2500ms);
  CHECK(parser.parse("00:00:03").day_first == 3s);
  CHECK(parser.parse("1995-09-11").day_first == kFirstOfSeptember1995 + 240h);
  CHECK(!parser.parse("1995-09-31").day_first);
  CHECK(parser.parse("9/1/1995").in(lab::DateOrder::month_first) == kFirstOfSeptember1995);
  CHECK(!parser.parse("9/1/1995").implied_order());
  CHECK(parser.parse("9/13/1995").implied_order() == lab::DateOrder::month_first);
}

}  // namespace
}  // namespace hc::test
