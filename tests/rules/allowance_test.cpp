// Ordinary Lua fits the allowance of one call, on requests up to the limits of an edge.
#include <catch2/catch.hpp>

#include "rules/rules.hpp"
#include "tests/support/overlay.hpp"

using namespace hc;
using namespace hc::test;

namespace {

/// `count` texts with the separator between, in each of which "#" stands for its number.
std::string numbered(int count, const std::string& form, const std::string& separator) {
  std::string list;
  for (int number = 1; number <= count; ++number) {
    std::string one = form;
    if (const auto place = one.find('#'); place != std::string::npos)
      one.replace(place, 1, std::to_string(number));
    list.append(number == 1 ? "" : separator).append(one);
  }
  return list;
}

/// Runs `body` in on_server_response, and gives the text of `n`. The local `text` is the header X.
std::string count_in_hook(const std::string& body, http::Fields given) {
  const lab::VirtualClock clock;
  rules::Rules rules(lua("return {name = 'r', on_server_response = function(request, response) "
                         "local n, text = 0, request:header('X')\n" +
                         body + "\nresponse:set_header('N', n) end}"),
                     {}, clock, nullptr);
  http::Fields fields;
  http::Overrides overrides;
  rules.on_server_response(*http::make_request("GET", "h", "/", std::move(given)),
                           *http::make_response(200, "", {}, 0), fields, overrides);
  return std::string(fields.find("N").value_or("")) + std::string(fields.find(http::kTagField).value_or(""));
}

}  // namespace

TEST_CASE("a loop over a header is charged in proportion to its length") {
  const std::string cookies = numbered(60, "name#=" + std::string(1000, 'v'), "; ");
  const std::string tags = numbered(2000, "post-#", ", ");
  const std::string url = numbered(5400, "%41", "");
  const auto [body, text, count] = GENERATE_REF(table<std::string, std::string, int>({
      {"for k, v in text:gmatch('([^=; ]+)=([^;]*)') do n = n + #v end", cookies, 60'000},
      {"for k, v in text:gmatch('%s*(.-)=([^;]*);?') do n = n + 1 end", cookies, 60},
      {"for tag in text:gmatch('[^,%s]+') do n = n + 1 end", tags, 2000},
      {"n = #text:gsub('%%(%x%x)', function(h) return string.char(tonumber(h, 16)) end)", url, 5400},
      {"n = select(2, text:gsub('%s*,%s*', ' '))", tags, 1999},
      {"n = #text:match('^%s*(.-)%s*$')", cookies, static_cast<int>(cookies.size())},
      {"local at = 0 while at do n = n + 1 at = text:find(',', at + 1, true) end", tags, 2000},
      {"local at = 0 while at do n = n + 1 at = text:find('[,;]', at + 1) end", tags, 2000},
      {"for i = 1, #text do n = n + text:byte(i) end", std::string(16'000, 'a'), 16'000 * 'a'},
      {"for i = 1, 200 do n = n + #text:match('t%-' .. i .. '(.)') end", numbered(201, "post-#", ","), 200},
      {"local t = {} for v in text:gmatch('[^;]+') do t[#t + 1] = v end table.sort(t) n = #t", cookies, 60},
      {"local t = {} for v in text:gmatch('[^,]+') do t[v] = {1, 2} end "
       "for _, v in next, t do for _ in next, v do n = n + 1 end end",
       numbered(500, "post-#", ","), 1000},
      {"response:set_header('A', text) response:set_header('B', text) n = #response:header('B')", cookies,
       static_cast<int>(cookies.size())},
  }));
  CAPTURE(body);
  CHECK(count_in_hook(body, {{"X", text}}) == std::to_string(count));
}

TEST_CASE("many tags and many lines of one header fit the allowance") {
  const std::string tags = numbered(1500, "post-#", ",");
  CHECK(count_in_hook("for tag in text:gmatch('[^,]+') do response:add_tag(tag, 'post-1') end",
                      {{"X", tags}}) == "0" + tags);
  http::Fields lines;
  for (int line = 0; line < 4000; ++line) lines.add("X", "12345678");
  CHECK(count_in_hook("n = #text", lines) == "39998");
}

TEST_CASE("work that grows faster than the text is still stopped") {
  const std::string body = GENERATE(
      "text:match(('a*'):rep(100) .. 'b')", "text:gsub(('.-'):rep(100) .. 'b', '')",
      "for i = 1, #text do text:find('b', i, true) end", "for i = 1, #text do text:match('.*', i) end",
      "for i = 1, #text do text:find(text:sub(-100) .. 'b', 1, true) end");
  CAPTURE(body);
  CHECK_THROWS_WITH(count_in_hook(body, {{"X", std::string(60'000, 'a')}}),
                    Catch::Contains("200000 instructions"));
}
