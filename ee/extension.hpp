// What cache.so and proxy.so export. They are built with the core, and work with no other build of it.
#pragma once

#include <memory>
#include <string>

namespace hc::pages {
class Store;
class BareStore;
struct StoreSetup;
}  // namespace hc::pages

namespace hc::proxy {
class Proxy;
struct ProxySetup;
}  // namespace hc::proxy

namespace hc::ee {

/// An extension fills in the factories for what it is. Factories report a bad setup by throwing.
struct Extension {
  std::unique_ptr<pages::Store> (*make_store)(const pages::StoreSetup&) = nullptr;
  std::unique_ptr<proxy::Proxy> (*make_proxy)(const proxy::ProxySetup&) = nullptr;
  std::unique_ptr<pages::BareStore> (*make_bare_store)(const pages::StoreSetup&,
                                                       const std::string& eviction) = nullptr;
};

inline constexpr const char* kExtensionSymbol = "hopcache_own_extension";

}  // namespace hc::ee

/// The one symbol that an extension defines and exports.
extern "C" [[gnu::visibility("default")]] const hc::ee::Extension hopcache_own_extension;
