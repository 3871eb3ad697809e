#include "extensions/cache/eviction.hpp"

namespace hc::cache {

EvictionPtr make_eviction(const ee::EvictionChoice& choice, const Shelf& shelf) {
  if (choice.name == "tdif") return make_tdif(shelf, choice);
  const std::map<std::string_view, EvictionPtr (*)(const Shelf&)> makers{{"lru", make_lru},
                                                                         {"fifo", make_fifo},
                                                                         {"clock", make_clock},
                                                                         {"sieve", make_sieve},
                                                                         {"s3-fifo", make_s3_fifo},
                                                                         {"arc", make_arc},
                                                                         {"lfu", make_lfu},
                                                                         {"gdsf", make_gdsf},
                                                                         {"weight", make_weight},
                                                                         {"cost", make_cost},
                                                                         {"slru", make_slru},
                                                                         {"2q", make_2q},
                                                                         {"w-tinylfu", make_w_tinylfu},
                                                                         {"lirs", make_lirs},
                                                                         {"lhd", make_lhd},
                                                                         {"random", make_random}};
  return makers.at(choice.name)(shelf);
}

}  // namespace hc::cache
