#include "flows/body_meter.hpp"

namespace hc::flows {
namespace {

class CountedBody {
 public:
  CountedBody(pages::Blocks blocks, ByteCount size, std::shared_ptr<std::atomic<ByteCount>> alive)
      : blocks_(std::move(blocks)), size_(size), alive_(std::move(alive)) {
    *alive_ += size_;
  }
  CountedBody(const CountedBody&) = delete;
  CountedBody& operator=(const CountedBody&) = delete;
  ~CountedBody() { *alive_ -= size_; }

 private:
  pages::Blocks blocks_;
  ByteCount size_;
  std::shared_ptr<std::atomic<ByteCount>> alive_;
};

}  // namespace

bool BodyMeter::count(pages::Blocks& body) {
  const ByteCount size = pages::large_size({body.data(), body.size()});
  if (size == 0) return false;
  if (!alive_) alive_ = std::make_shared<std::atomic<ByteCount>>();
  const auto owner = std::make_shared<CountedBody>(body, size, alive_);
  for (Bytes& block : body) block = block.owned_by(owner);
  return true;
}

}  // namespace hc::flows
