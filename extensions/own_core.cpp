// This is part of each of our own extensions. See ee/library.hpp.
#include "ee/library.hpp"

namespace {

[[gnu::used, gnu::retain]] const char* const kNeedsItsOwnCore = &hopcache_was_upgraded_so_restart_the_node;

}  // namespace
