// What clients set out to do with a resource, and whether they get it done. An errand judges its answers by
// the resource alone, so the same errand can be run against a server and through hopcache.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "tests/transparency/servers.hpp"

namespace hc::test {

struct Errand {
  enum class Kind : std::uint8_t {
    download,
    /// Three clients download at once.
    crowd,
    /// `bytes=0-`, as a player begins.
    play,
    /// One range, with two ends or one.
    seek,
    /// Half a download, and then the rest under If-Range.
    resume,
    revalidate,
    /// HEAD twice, and then GET.
    inspect,
    /// A download, a PUT on its validator, and a download under the old validator.
    edit,
    /// A POST without a length.
    upload,
    /// A link from a campaign, which the server redirects.
    follow,
  };

  Kind kind = Kind::download;
  /// Its Accept-Encoding, if it has any.
  std::string codings{};
  bool forbids_transforming = false;
  bool speaks_http2 = false;
  /// As for AwkwardServers::content.
  unsigned user = 0;
  /// Chooses its range, or the size of its upload.
  unsigned seed = 0;

  static Errand drawn(Dice& dice);
  std::string text() const;
};

struct FailedErrand {
  Errand errand;
  /// The errands up to this one, and what went wrong.
  std::string story;
};

/// Publishes the resource afresh, and runs the errands in turn through an edge, or against the first server
/// if `edge` is null. It stops at the first that fails.
std::optional<FailedErrand> run_errands(
    AwkwardServers& servers, const Resource& resource, const std::vector<Errand>& errands,
    const Address* edge, const std::function<void()>& after_each = [] {});

}  // namespace hc::test
