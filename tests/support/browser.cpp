#include "tests/support/browser.hpp"

#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <boost/json.hpp>
#include <catch2/catch.hpp>

#include "base/file.hpp"

namespace hc::test {

namespace json = boost::json;

Browser::Browser(const std::string& host, const std::string& names) {
  std::array<int, 2> ends{};
  REQUIRE(socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) == 0);
  pipe_ = std::make_unique<Peer>(io::Descriptor(ends[0]));
  const io::Descriptor far_end(ends[1]);
  const io::Descriptor log(::open(scratch_.write("log", "").c_str(), O_WRONLY | O_CLOEXEC));
  // Chromium reads commands from descriptor 3 and answers on 4.
  std::vector<std::string> command{
      "sh",
      "-c",
      R"(exec chromium "$@" 3<&1 4>&1 1>&2)",
      "chromium",
      "--headless",
      "--remote-debugging-pipe",
      "--disable-gpu",
      "--disable-quic",
      "--no-first-run",
      "--no-proxy-server",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--host-resolver-rules=" + (names.empty() ? "" : "MAP " + names + " " + host + ", ") +
          "MAP * ~NOTFOUND, EXCLUDE " + host,
      "--user-data-dir=" + (scratch_.path() / "profile").string(),
      "about:blank"};
  if (!names.empty()) command.emplace_back("--ignore-certificate-errors");
  if (geteuid() == 0) command.emplace_back("--no-sandbox");
  chromium_ = std::make_unique<io::Child>(command, far_end.get(), log.get());
}

Browser::Tab Browser::open(const std::string& url) {
  const json::value target = call("", "Target.createTarget", {{"url", "about:blank"}, {"newWindow", true}});
  const json::value attached =
      call("", "Target.attachToTarget", {{"targetId", target.at("targetId")}, {"flatten", true}});
  Tab tab(*this, json::value_to<std::string>(attached.at("sessionId")));
  call(tab.session_, "Log.enable", {});
  call(tab.session_, "Runtime.enable", {});
  tab.go_to(url);
  return tab;
}

json::value Browser::call(const std::string& session, std::string_view method, json::object parameters) {
  json::object command{{"id", ++calls_}, {"method", method}, {"params", std::move(parameters)}};
  if (!session.empty()) command["sessionId"] = session;
  pipe_->send(json::serialize(command) + '\0');
  for (;;) {
    json::object message = next_message();
    if (message["method"] == "Log.entryAdded" || message["method"] == "Runtime.exceptionThrown")
      complaints_ += json::serialize(message["params"]) + "\n";
    if (message["id"] != calls_) continue;
    if (!message.contains("result")) throw std::runtime_error("Chromium says " + json::serialize(message));
    return message["result"];
  }
}

json::object Browser::next_message() {
  std::string text;
  while (!text.ends_with('\0')) {
    const std::string byte = pipe_->read_bytes(1);
    if (byte.empty())
      throw std::runtime_error("Chromium has ended: " + read_file(scratch_.path() / "log", kMiB));
    text += byte;
  }
  text.pop_back();
  return json::parse(text).as_object();
}

void Browser::Tab::go_to(const std::string& url) const {
  browser_.call(session_, "Page.navigate", {{"url", url}});
  REQUIRE(eventually(
      [&] { return evaluate("location.protocol.slice(0, 4) + document.readyState") == "httpcomplete"; }));
}

std::string Browser::Tab::evaluate(const std::string& script) const {
  const json::value outcome = browser_.call(
      session_, "Runtime.evaluate",
      {{"expression", script}, {"awaitPromise", true}, {"returnByValue", true}, {"userGesture", true}});
  if (outcome.as_object().contains("exceptionDetails"))
    throw std::runtime_error(script + " has thrown " + json::serialize(outcome));
  const json::value* value = outcome.at("result").as_object().if_contains("value");
  if (value == nullptr) return {};
  return value->is_string() ? json::value_to<std::string>(*value) : json::serialize(*value);
}

std::string Browser::Tab::text(const std::string& selector) const {
  return evaluate("(e => e?.checkVisibility() ? e.innerText : '')(document.querySelector(" +
                  json::serialize(json::string(selector)) + "))");
}

void Browser::Tab::await_text(const std::string& selector, const std::string& part) const {
  std::string seen;
  eventually([&] { return (seen = text(selector)).find(part) != std::string::npos; });
  INFO(selector << "\n" << browser_.complaints());
  REQUIRE_THAT(seen, Catch::Contains(part));
}

void Browser::Tab::set_width(int pixels) const {
  browser_.call(session_, "Emulation.setDeviceMetricsOverride",
                {{"width", pixels}, {"height", 800}, {"deviceScaleFactor", 1}, {"mobile", false}});
}

}  // namespace hc::test
