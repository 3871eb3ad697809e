#include "tests/support/films.hpp"

#include <fmt/core.h>

#include "base/hash.hpp"
#include "tests/support/overlay.hpp"

namespace hc::test {
namespace {

/// A prime, so that no two slices of a film are alike.
constexpr ByteCount kReel = 1'000'003;

/// Up to the end of the reel, which repeats.
std::string_view reel_at(const std::string& target, ByteCount offset, ByteCount most) {
  static const std::string kNoise = [] {
    std::string noise;
    for (unsigned seed = 1; noise.size() < kReel; ++seed) noise += pattern(50'000, seed);
    return noise.substr(0, kReel);
  }();
  return std::string_view(kNoise).substr((offset + quick_hash(target) % kReel) % kReel, most);
}

void serve_film(Peer& peer, const Message& request, const std::string& tag, std::string lines) {
  const std::size_t start = request.head.find('/');
  const std::string target = request.head.substr(start, request.head.find(' ', start) - start);
  const ByteCount length = std::stoull(target.substr(1));
  lines += "ETag: " + tag + "\r\nAccept-Ranges: bytes\r\nContent-Type: video/mp4\r\n";
  if (request.field("If-None-Match") == tag) {
    peer.send("HTTP/1.1 304 Not Modified\r\n" + lines + "\r\n");
    return;
  }
  const std::string range = request.field("Range");
  const bool is_part =
      !range.empty() && (request.field("If-Range").empty() || request.field("If-Range") == tag);
  ByteCount first = is_part ? std::stoull(range.substr(6)) : 0;
  const ByteCount end = is_part && !range.ends_with('-')
                            ? std::min<ByteCount>(length, std::stoull(range.substr(range.find('-') + 1)) + 1)
                            : length;
  if (is_part) lines += fmt::format("Content-Range: bytes {}-{}/{}\r\n", first, end - 1, length);
  bool is_open = peer.send(fmt::format("HTTP/1.1 {} Fine\r\n{}Content-Length: {}\r\n\r\n",
                                       is_part ? 206 : 200, lines, end - first));
  while (is_open && first < end && !request.head.starts_with("HEAD")) {
    const std::string_view bytes = reel_at(target, first, end - first);
    is_open = peer.send(bytes);
    first += bytes.size();
  }
}

}  // namespace

FilmServers::FilmServers(std::size_t twins, const std::string& lines) {
  for (std::size_t twin = 0; twin < twins; ++twin) {
    twins_.emplace_back([twin, lines](Peer& peer, Message& request, int /*number*/) {
      serve_film(peer, request, fmt::format("\"twin-{}\"", twin), lines);
    });
  }
}

std::string FilmServers::bytes_of(const std::string& target, ByteCount first, ByteCount size) {
  std::string bytes;
  while (bytes.size() < size) bytes += reel_at(target, first + bytes.size(), size - bytes.size());
  return bytes;
}

bool FilmServers::is_part_of(const std::string& target, ByteCount first, std::string_view bytes) {
  return bytes == bytes_of(target, first, bytes.size());
}

std::string FilmServers::urls() const {
  std::string list;
  for (const Origin& twin : twins_) list += (list.empty() ? "['" : "', '") + twin.url();
  return list + "']";
}

int FilmServers::requests() const {
  int sum = 0;
  for (const Origin& twin : twins_) sum += twin.requests();
  return sum;
}

}  // namespace hc::test
