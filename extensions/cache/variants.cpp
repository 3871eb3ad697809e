#include "extensions/cache/variants.hpp"

#include <algorithm>

#include "http/vary.hpp"

namespace hopcache::cache {

pages::PagePtr select_variant(const Variants& variants, const http::Request& request) {
  const pages::PagePtr* for_any = nullptr;
  for (std::size_t place = variants.size(); place > 0; --place) {
    const pages::PagePtr& page = variants[place - 1].page;
    if (page->selector().empty()) {
      for_any = &page;
    } else if (http::variant_matches(page->response, page->selector(), request.fields)) {
      return page;
    }
  }
  return for_any != nullptr ? *for_any : nullptr;
}

void add_variant(Variants& variants, Variant added, const pages::Page* replaced) {
  if (variants.empty()) return variants.push_back(std::move(added));
  const auto selector = added.page->selector();
  const auto gives_way = [&](const Variant& old) {
    return selector.empty() || old.page.get() == replaced || old.page->selector() == selector;
  };
  for (const Variant& old : variants) added.was_hit |= old.was_hit && gives_way(old);
  variants.erase(std::remove_if(variants.begin(), variants.end(), gives_way), variants.end());
  variants.push_back(std::move(added));
}

void evict_variant(Variants& variants) {
  const auto standing = [&](const Variant& variant) {
    const auto hit_later = std::ranges::count_if(
        variants, [&](const Variant& other) { return other.was_hit && other.last_used > variant.last_used; });
    const bool is_protected = variant.was_hit && static_cast<std::size_t>(hit_later) < kMostVariants / 2;
    return std::pair(is_protected, variant.last_used);
  };
  variants.erase(std::ranges::min_element(variants.begin(), variants.end() - 1, {}, standing));
}

}  // namespace hopcache::cache
