// What a shared object exports to be an extension. A native heuristic needs only this header.
#pragma once

#include <cstdint>
#include <memory>

#include "code.hpp"
#include "lua_api.hpp"
#include "program.hpp"

namespace hopcache::pages {
class Store;
struct StoreSetup;
}  // namespace hopcache::pages

namespace hopcache::proxy {
class Proxy;
struct ProxySetup;
}  // namespace hopcache::proxy

namespace hopcache::ee {

/// Grows whenever an extension must be rebuilt.
inline constexpr std::uint32_t kExtensionVersion = 1;

/// An extension fills in the one factory for what it is. Factories report bad parameters by throwing.
struct Extension {
  std::uint32_t version = kExtensionVersion;
  std::unique_ptr<Program> (*make_program)(const Parameters&) = nullptr;
  std::unique_ptr<pages::Store> (*make_store)(const pages::StoreSetup&) = nullptr;
  std::unique_ptr<proxy::Proxy> (*make_proxy)(const proxy::ProxySetup&) = nullptr;
};

}  // namespace hopcache::ee

/// The one symbol that an extension defines and exports.
extern "C" [[gnu::visibility("default")]] const hopcache::ee::Extension hopcache_extension;
