#include "base/bytes.hpp"

#include <cstring>

namespace hc {
namespace {

std::shared_ptr<char> allocate(std::size_t size) {
  const auto block = std::make_shared_for_overwrite<char[]>(size);  // NOLINT(*-avoid-c-arrays)
  return {block, block.get()};
}

}  // namespace

Bytes Bytes::copy_of(std::string_view text) {
  if (text.empty()) return {};
  auto block = allocate(text.size());
  std::memcpy(block.get(), text.data(), text.size());
  return {std::move(block), text.size()};
}

Bytes Bytes::joined(std::span<const Bytes> parts) {
  std::size_t size = 0;
  bool hollow_part = false;
  for (const Bytes& part : parts) {
    size += part.size();
    hollow_part |= part.is_hollow();
  }
  if (hollow_part || size == 0) return hollow(size);
  auto block = allocate(size);
  char* out = block.get();
  for (const Bytes& part : parts) out += part.view().copy(out, part.size());
  return {std::move(block), size};
}

}  // namespace hc
