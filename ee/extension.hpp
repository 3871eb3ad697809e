// What a shared object exports to be an extension. A native heuristic needs only this header.
#pragma once

#include <cstdint>
#include <memory>

#include "ee/code.hpp"
#include "ee/program.hpp"

namespace hc::pages {
class Store;
struct StoreSetup;
}  // namespace hc::pages

namespace hc::proxy {
class Proxy;
struct ProxySetup;
}  // namespace hc::proxy

namespace hc::ee {

/// Grows whenever an extension must be rebuilt.
inline constexpr std::uint32_t kExtensionVersion = 1;

/// An extension fills in the one factory for what it is. Factories report bad parameters by throwing.
struct Extension {
  std::uint32_t version = kExtensionVersion;
  std::unique_ptr<Program> (*make_program)(const Parameters&) = nullptr;
  std::unique_ptr<pages::Store> (*make_store)(const pages::StoreSetup&) = nullptr;
  std::unique_ptr<proxy::Proxy> (*make_proxy)(const proxy::ProxySetup&) = nullptr;
};

}  // namespace hc::ee

/// The one symbol that an extension defines and exports.
extern "C" [[gnu::visibility("default")]] const hc::ee::Extension hopcache_extension;
