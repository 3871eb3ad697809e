#pragma once

#include "pages/bare_store.hpp"
#include "pages/store.hpp"

namespace hc::cache {

std::unique_ptr<pages::BareStore> make_bare_store(const pages::StoreSetup& setup,
                                                  const std::string& eviction);

}  // namespace hc::cache
