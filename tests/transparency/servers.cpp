#include "tests/transparency/servers.hpp"

#include <algorithm>
#include <optional>
#include <sstream>

#include "tests/transparency/codings.hpp"

namespace hc::test {
namespace {

using Guard = Resource::Guard;
using Validator = Resource::Validator;

/// Text that can be compressed, and that is not the same at any two offsets.
std::string content_of(std::size_t id, const Resource& resource, unsigned version, unsigned user) {
  static const std::string kProse = [] {
    std::string block;
    for (unsigned word = 0; block.size() < 4000; ++word) block += fmt::format("word{} ", word * 7919 % 1000);
    std::string text;
    while (text.size() < 9'100'000) text.append(block).append(std::to_string(text.size()));
    return text;
  }();
  const unsigned reader = resource.is_personal() ? user : 0;
  std::string text = kProse.substr(((id * 16 + version) * 4 + reader) % 3989, resource.size);
  text.front() = static_cast<char>('A' + version % 8 * 3 + reader);
  return text;
}

/// The number that follows a label in the text, or 0.
unsigned number_after(const std::string& text, const std::string& label) {
  const auto at = text.find(label);
  return at == std::string::npos ? 0 : static_cast<unsigned>(std::stoul(text.substr(at + label.size())));
}

std::string without_weakness(const std::string& tag) { return tag.starts_with("W/") ? tag.substr(2) : tag; }

}  // namespace

std::string signature_over(const std::string& method, const std::string& range) {
  return std::to_string(std::hash<std::string>()(method + " " + range));
}

std::string receipt_for(const std::string& body) {
  return fmt::format("{} bytes, {}", body.size(), std::hash<std::string>()(body));
}

/// One request for a resource, in the order of RFC 9110, section 13.2.2.
class AwkwardServers::Transaction {
 public:
  Transaction(Id id, Published& published, std::size_t twin, const Message& request)
      : id_(id), published_(published), resource_(published.resource), twin_(twin), request_(request) {
    std::istringstream(request.first_line()) >> method_ >> target_;
  }

  Answer answer() {
    if (target_.starts_with("/old/"))
      return {"301 Moved Permanently",
              "Cache-Control: max-age=600\r\nLocation: " + target_.substr(4) + "\r\n"};
    if (!is_allowed()) return {"403 Forbidden", "", "forbidden"};
    if (method_ == "POST") return {"200 OK", "", receipt_for(request_.body)};
    for (const char* name : {"If-Match", "If-None-Match"}) {
      const std::string given = request_.field(name);
      if (!given.empty() && !published_.tags_given.contains(given) && published_.foreign_tag.empty())
        published_.foreign_tag = name + (": " + given);
    }
    return method_ == "PUT" ? write() : read();
  }

 private:
  bool is_allowed() {
    const std::string signature = signature_over(method_, request_.field("Range"));
    const unsigned link = number_after(target_, "link=");
    switch (resource_.guard) {
      case Guard::signed_field:
        return request_.field("Authorization") == "Signed " + signature;
      case Guard::signed_query:
        return target_.find("sig=" + signature) != std::string::npos;
      case Guard::link_works_once:
        return method_ == "GET" ? published_.spent_links.insert(link).second
                                : !published_.spent_links.contains(link);
      case Guard::link_expires:
        return !published_.spent_links.contains(link);
      default:
        return true;
    }
  }

  unsigned user() const {
    return resource_.guard == Guard::cart_token ? number_after(request_.field("Cart-Token"), "user")
                                                : number_after(request_.field("Cookie"), "session=user");
  }

  bool takes_gzip() const {
    return resource_.has_own_gzip && request_.field("Accept-Encoding").find("gzip") != std::string::npos;
  }

  std::string tag() const {
    if (resource_.validator != Validator::strong_tag && resource_.validator != Validator::weak_tag) return "";
    return fmt::format("{}\"v{}-t{}-u{}{}\"", resource_.validator == Validator::weak_tag ? "W/" : "",
                       published_.version, resource_.twins_have_own_tags ? twin_ : 0,
                       resource_.is_personal() ? user() : 0, takes_gzip() ? "-gzip" : "");
  }

  std::string date() const {
    return resource_.validator == Validator::none
               ? ""
               : fmt::format("Sun, 06 Nov 1994 08:{:02}:00 GMT", published_.version);
  }

  /// Its writes take weak tags too, as those of many APIs do.
  Answer write() {
    const std::string on_tag = request_.field("If-Match");
    const std::string on_date = request_.field("If-Unmodified-Since");
    if (on_tag.empty() ? !on_date.empty() && on_date != date() : on_tag != tag())
      return {"412 Precondition Failed"};
    ++published_.version;
    return {"200 OK", "", receipt_for(request_.body)};
  }

  bool is_unchanged() const {
    const std::string given = request_.field("If-None-Match");
    if (given.empty()) return !date().empty() && request_.field("If-Modified-Since") == date();
    return resource_.compares_tags_as_text ? given == tag()
                                           : without_weakness(given) == without_weakness(tag());
  }

  std::string lines() {
    const bool is_members = resource_.guard == Guard::member_cookie && user() != 0;
    std::string text;
    const auto add = [&](const std::string& name, const std::string& value) {
      if (!value.empty()) text += name + ": " + value + "\r\n";
    };
    add("Cache-Control", is_members ? "private" : resource_.cache_control);
    add("ETag", *published_.tags_given.insert(tag()).first);
    add("Last-Modified", date());
    add("Vary", resource_.guard == Guard::member_cookie ? "Cookie" : "");
    add("Vary", resource_.has_own_gzip ? "Accept-Encoding" : "");
    return text;
  }

  Answer read() {
    if (is_unchanged()) return {"304 Not Modified", lines()};
    Answer whole{"200 OK", lines() + "Content-Type: " + resource_.type + "\r\n",
                 content_of(id_, resource_, published_.version, user()), resource_.declares_length};
    if (takes_gzip()) {
      whole.lines += "Content-Encoding: gzip\r\n";
      whole.body = gzipped(whole.body);
    }
    if (resource_.ignores_ranges) return whole;
    whole.lines += "Accept-Ranges: bytes\r\n";
    const std::string range = request_.field("Range");
    const std::string condition = request_.field("If-Range");
    const bool holds =
        condition.empty() || condition == date() || (condition == tag() && !tag().starts_with("W/"));
    return range.empty() || method_ != "GET" || !holds ? whole
                                                       : part_of(whole, range.substr(range.find('=') + 1));
  }

  static Answer part_of(const Answer& whole, const std::string& range) {
    const std::size_t size = whole.body.size();
    const bool is_suffix = range.starts_with('-');
    const std::size_t first =
        is_suffix ? size - std::min<std::size_t>(size, number_after(range, "-")) : std::stoul(range);
    const std::size_t last = is_suffix || range.ends_with('-')
                                 ? size - 1
                                 : std::min<std::size_t>(size - 1, number_after(range, "-"));
    if (first >= size)
      return {"416 Range Not Satisfiable", fmt::format("Content-Range: bytes */{}\r\n", size)};
    return {"206 Partial Content",
            whole.lines + fmt::format("Content-Range: bytes {}-{}/{}\r\n", first, last, size),
            whole.body.substr(first, last + 1 - first)};
  }

  Id id_;
  Published& published_;
  const Resource& resource_;
  std::size_t twin_;
  const Message& request_;
  std::string method_;
  std::string target_;
};

AwkwardServers::AwkwardServers(std::size_t twins, bool speak_http_1_0) : speak_http_1_0_(speak_http_1_0) {
  for (std::size_t twin = 0; twin < twins; ++twin)
    twins_.emplace_back([this, twin](Peer& peer, Message& request, int) { serve(twin, peer, request); });
}

AwkwardServers::Id AwkwardServers::publish(const Resource& resource) {
  const std::lock_guard lock(mutex_);
  const Id id = published_.size();
  std::string path = fmt::format("/id{}/", id);
  if (resource.guard == Guard::cart_token) {
    path = fmt::format("/wp-json/wc/store/v1/cart/id{}", id);
  } else if (resource.type != "text/html" && !resource.is_personal()) {
    path = fmt::format("/wp-content/id{}.{}", id, resource.type.substr(resource.type.find('/') + 1));
  }
  published_.push_back({resource, path});
  return id;
}

std::string AwkwardServers::path(Id id) const {
  const std::lock_guard lock(mutex_);
  return published_.at(id).path;
}

std::string AwkwardServers::content(Id id, unsigned user) const {
  const std::lock_guard lock(mutex_);
  return content_of(id, published_.at(id).resource, published_.at(id).version, user);
}

void AwkwardServers::expire_link(Id id, unsigned link) {
  const std::lock_guard lock(mutex_);
  published_.at(id).spent_links.insert(link);
}

std::string AwkwardServers::foreign_tag(Id id) const {
  const std::lock_guard lock(mutex_);
  return published_.at(id).foreign_tag;
}

void AwkwardServers::serve(std::size_t twin, Peer& peer, Message& request) {
  // HTTP/1.0 has no chunks, so a body without a length is no body.
  if (!speak_http_1_0_ || request.field("Transfer-Encoding").empty()) peer.read_body(request);
  std::unique_lock lock(mutex_);
  const Id id = number_after(request.first_line(), "/id");
  const Answer answer = request.first_line().find("/id") == std::string::npos
                            ? Answer{"404 Not Found"}
                            : Transaction(id, published_.at(id), twin, request).answer();
  lock.unlock();
  send(peer, answer, request.head.starts_with("HEAD "));
}

void AwkwardServers::send(Peer& peer, const Answer& answer, bool is_head) const {
  const bool is_chunked = !answer.declares_length && !speak_http_1_0_;
  std::string text = fmt::format("HTTP/1.{} {}\r\n{}", speak_http_1_0_ ? 0 : 1, answer.status, answer.lines);
  if (answer.declares_length && !answer.status.starts_with("304"))
    text += fmt::format("Content-Length: {}\r\n", answer.body.size());
  text += is_chunked ? "Transfer-Encoding: chunked\r\n\r\n" : "\r\n";
  if (!is_head)
    text +=
        is_chunked ? fmt::format("{:x}\r\n{}\r\n0\r\n\r\n", answer.body.size(), answer.body) : answer.body;
  peer.send(text);
  if (!speak_http_1_0_) return;
  peer.end_output();
  peer.read_bytes(std::string::npos);
}

}  // namespace hc::test
