#include "tests/transparency/errands.hpp"

#include <algorithm>
#include <stdexcept>

#include "tests/support/clients.hpp"
#include "tests/transparency/codings.hpp"

namespace hc::test {
namespace {

std::string line(const std::string& name, const std::string& value) {
  return value.empty() ? "" : name + ": " + value + "\r\n";
}

void expect(bool holds, const std::string& what, const Message& answer) {
  if (holds) return;
  throw std::runtime_error(fmt::format("expected {}, and got {} bytes{} after\n{}", what, answer.body.size(),
                                       answer.whole ? "" : ", broken off,", answer.head));
}

/// One client on one errand. Its methods throw if it is given what the server would not have given.
class Visitor {
 public:
  Visitor(AwkwardServers& servers, AwkwardServers::Id id, const Resource& resource, const Errand& errand,
          const Address* edge)
      : servers_(servers), id_(id), resource_(resource), errand_(errand), edge_(edge) {}

  void run() {
    using enum Errand::Kind;
    switch (errand_.kind) {
      case download:
        return expect_page(ask_as_link_expires(""));
      case crowd:
        return download_in_crowd();
      case play:
        return expect_part(ask_as_link_expires("bytes=0-"), 0, std::string::npos);
      case seek:
        return ask_for_range();
      case resume:
        return resume_download();
      case revalidate:
        return revalidate_copy();
      case inspect:
        return inspect_and_download();
      case edit:
        return resource_.has_one_url() ? edit_page() : revalidate_copy();
      case upload:
        return upload_without_length();
      case follow:
        return follow_campaign();
    }
  }

 private:
  using Guard = Resource::Guard;

  std::string content() const { return servers_.content(id_, errand_.user); }
  /// Whether the request may meet another server than the one that gave its validator.
  bool may_meet_other_tags() const { return resource_.twins_have_own_tags && servers_.twins().size() > 1; }

  /// A head without its last line.
  std::string head(const std::string& method, const std::string& range) {
    std::string target = servers_.path(id_);
    std::string lines = line("Range", range) + line("Accept-Encoding", errand_.codings) +
                        line("Cache-Control", errand_.forbids_transforming ? "no-transform" : "");
    const std::string signature = signature_over(method, range);
    if (resource_.guard == Guard::signed_field) lines += line("Authorization", "Signed " + signature);
    if (resource_.guard == Guard::signed_query) target += "?sig=" + signature;
    if (resource_.guard == Guard::link_works_once || resource_.guard == Guard::link_expires)
      target += fmt::format("?link={}", link_);
    if (resource_.guard == Guard::link_works_once && method == "GET") ++link_;
    if (resource_.guard == Guard::cart_token) lines += fmt::format("Cart-Token: user{}\r\n", errand_.user);
    if (resource_.guard == Guard::member_cookie && errand_.user != 0)
      lines += fmt::format("Cookie: _ga=1; wordpress_logged_in_1=x; wiki_session=user{}\r\n", errand_.user);
    return fmt::format("{} {} HTTP/1.1\r\nHost: site.test\r\n{}", method, target, lines);
  }

  Client& send(const std::string& text) {
    speaks_http2 = edge_ != nullptr && errand_.speaks_http2;
    Client& client =
        connections_.emplace_back(edge_ != nullptr ? *edge_ : servers_.twins().front().address());
    client.send(text);
    return client;
  }

  Message ask(const std::string& range = "", const std::string& lines = "") {
    return send(head("GET", range) + lines + "\r\n").read();
  }

  Message ask_as_link_expires(const std::string& range) {
    Client& client = send(head("GET", range) + "\r\n");
    Message answer = client.read_head();
    if (resource_.guard == Guard::link_expires) servers_.expire_link(id_, link_);
    client.read_body(answer);
    return answer;
  }

  /// Whether the coding is one that the server itself could have chosen for this client.
  bool is_servers_coding(const std::string& coding) const {
    return coding.empty() || (coding == "gzip" && resource_.has_own_gzip && !errand_.codings.empty());
  }

  void expect_page(const Message& answer) const {
    const std::string coding = answer.field("Content-Encoding");
    expect(answer.status() == 200 && answer.whole, "a whole 200", answer);
    expect(errand_.forbids_transforming ? is_servers_coding(coding)
                                        : errand_.codings.find(coding) != std::string::npos,
           "a coding that was asked for", answer);
    expect(decoded(coding, answer.body, resource_.size) == content(), "the page's content", answer);
  }

  /// `first` counts from the end if it is negative. `last` may lie past the end.
  void expect_part(const Message& answer, long first, std::size_t last) const {
    const std::string coding = answer.field("Content-Encoding");
    expect(is_servers_coding(coding), "the server's own bytes", answer);
    if (resource_.ignores_ranges && answer.status() == 200) return expect_page(answer);
    const std::string whole = coding.empty() ? content() : gzipped(content());
    const auto start = static_cast<std::size_t>(first < 0 ? static_cast<long>(whole.size()) + first : first);
    last = std::min(last, whole.size() - 1);
    const std::string range = fmt::format("bytes {}-{}/{}", start, last, whole.size());
    expect(answer.status() == 206 && answer.field("Content-Range") == range, range, answer);
    expect(answer.whole && answer.body == whole.substr(start, last + 1 - start), "the bytes of that range",
           answer);
  }

  void download_in_crowd() {
    for (int clients = 0; clients < 3; ++clients) send(head("GET", "") + "\r\n");
    for (Client& client : connections_) expect_page(client.read());
  }

  void ask_for_range() {
    Dice dice(errand_.seed);
    const std::size_t size =
        resource_.has_own_gzip ? std::min(gzipped(content()).size(), resource_.size) : resource_.size;
    const auto first = static_cast<long>(dice.below(size));
    const std::size_t last = static_cast<std::size_t>(first) + dice.pick<std::size_t>({0, 999, 2'000'000});
    switch (dice.below(3)) {
      case 0:
        return expect_part(ask(fmt::format("bytes={}-{}", first, last)), first, last);
      case 1:
        return expect_part(ask(fmt::format("bytes={}-", first)), first, std::string::npos);
      default:
        return expect_part(ask(fmt::format("bytes=-{}", first + 1)), -first - 1, std::string::npos);
    }
  }

  void resume_download() {
    Message joined = ask();
    expect_page(joined);
    const std::string tag = joined.field("ETag");
    const std::string validator = tag.empty() ? joined.field("Last-Modified") : tag;
    if (validator.empty() || validator.starts_with("W/")) return;
    const std::size_t half = joined.body.size() / 2;
    const Message rest = ask(fmt::format("bytes={}-", half), line("If-Range", validator));
    if (rest.status() == 200 && (resource_.ignores_ranges || may_meet_other_tags())) return expect_page(rest);
    expect(rest.status() == 206 && rest.whole, "the rest", rest);
    expect(joined.body.substr(half) == rest.body, "the rest of the bytes that the download began with", rest);
  }

  static std::string conditions_from(const Message& copy) {
    return line("If-None-Match", copy.field("ETag")) + line("If-Modified-Since", copy.field("Last-Modified"));
  }

  void revalidate_copy() {
    const Message copy = ask();
    expect_page(copy);
    if (conditions_from(copy).empty()) return;
    const Message again = ask("", conditions_from(copy));
    if (again.status() == 200 && may_meet_other_tags()) return expect_page(again);
    expect(again.status() == 304, "304", again);
    expect(again.field("ETag").empty() || again.field("ETag") == copy.field("ETag"), "the copy's own tag",
           again);
  }

  void inspect_and_download() {
    for (int time = 0; time < 2; ++time) {
      const Message answer = send(head("HEAD", "") + "\r\n").read_head();
      const std::string length = answer.field("Content-Length");
      expect(answer.status() == 200, "200 to HEAD", answer);
      expect(length.empty() || !answer.field("Content-Encoding").empty() ||
                 length == std::to_string(resource_.size),
             "the page's length", answer);
    }
    expect_page(ask());
  }

  void edit_page() {
    const Message copy = ask();
    expect_page(copy);
    const std::string condition = copy.field("ETag").empty()
                                      ? line("If-Unmodified-Since", copy.field("Last-Modified"))
                                      : line("If-Match", copy.field("ETag"));
    const Message written = send(head("PUT", "") + condition + "Content-Length: 4\r\n\r\nedit").read();
    if (written.status() == 412 && may_meet_other_tags()) return;
    expect(written.status() == 200 && written.body == receipt_for("edit"), "the write to be taken", written);
    expect_page(ask("", conditions_from(copy)));
    const Message second = send(head("PUT", "") + condition + "Content-Length: 4\r\n\r\nlost").read();
    expect(second.status() == (condition.empty() ? 200 : 412), "a write on the old validator to be refused",
           second);
  }

  // A client of HTTP/1.1 has to know what its server can read. In HTTP/2 any body may lack a length.
  void upload_without_length() {
    const std::string body(Dice(errand_.seed).pick<std::size_t>({1, 5000, 300'000}), 'u');
    const bool needs_length = servers_.speak_http_1_0() && (edge_ == nullptr || !errand_.speaks_http2);
    const Message answer =
        send(head("POST", "") +
             (needs_length ? fmt::format("Content-Length: {}\r\n\r\n{}", body.size(), body)
                           : fmt::format("Transfer-Encoding: chunked\r\n\r\n{:x}\r\n{}\r\n0\r\n\r\n",
                                         body.size(), body)))
            .read();
    expect(answer.status() == 200 && answer.body == receipt_for(body), "the upload to arrive", answer);
  }

  void follow_campaign() {
    const std::string target = fmt::format("{}?utm_source=mail{}", servers_.path(id_), errand_.seed % 3);
    const Message answer = send(request("/old" + target)).read();
    expect(answer.status() == 301 && answer.field("Location") == target, "a redirect to " + target, answer);
  }

  AwkwardServers& servers_;
  AwkwardServers::Id id_;
  const Resource& resource_;
  const Errand& errand_;
  const Address* edge_;
  /// Each errand is handed links of its own.
  unsigned link_ = errand_.seed * 10;
  std::list<Client> connections_;
};

}  // namespace

Errand Errand::drawn(Dice& dice) {
  using enum Kind;
  return {dice.pick({download, download, crowd, play, seek, seek, seek, resume, revalidate, inspect, edit,
                     upload, follow}),
          dice.pick({"", "gzip", "gzip", "gzip, deflate, br"}),
          dice.one_in(8),
          dice.one_in(2),
          static_cast<unsigned>(dice.below(3)),
          static_cast<unsigned>(dice.below(100'000'000))};
}

std::string Errand::text() const {
  constexpr std::array kKinds{"download",   "crowd",   "play", "seek",   "resume",
                              "revalidate", "inspect", "edit", "upload", "follow"};
  return fmt::format("{} (user {}, HTTP/{}, codings '{}'{})", kKinds.at(static_cast<std::size_t>(kind)), user,
                     speaks_http2 ? "2" : "1.1", codings, forbids_transforming ? ", no-transform" : "");
}

std::optional<FailedErrand> run_errands(AwkwardServers& servers, const Resource& resource,
                                        const std::vector<Errand>& errands, const Address* edge,
                                        const std::function<void()>& after_each) {
  const AwkwardServers::Id id = servers.publish(resource);
  std::string story;
  for (const Errand& errand : errands) {
    story += errand.text() + "\n";
    try {
      Visitor(servers, id, resource, errand, edge).run();
    } catch (const std::runtime_error& error) {
      return FailedErrand{errand, story + error.what()};
    }
    if (const std::string tag = servers.foreign_tag(id); !tag.empty())
      return FailedErrand{errand, story + "a server was sent a tag that none had given, in " + tag};
    after_each();
  }
  return std::nullopt;
}

}  // namespace hc::test
