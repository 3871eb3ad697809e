// The live page. Its files are the same on every node and hold no node's data, so they need no authorisation.
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "io/http_server.hpp"

namespace hc::live {

struct PageFile {
  std::string_view path;
  std::string_view type;
  std::string_view content;
};

/// The build makes these files from web/live and web/drawing.
std::span<const PageFile> page_files();

/// A reply that a browser will not keep, frame, take for another type, or give to another origin. A page
/// in such a reply can load only this node's files, speak only to this node, and make no markup of a string.
io::Reply confined_reply(std::string_view type, std::string body);

}  // namespace hc::live
