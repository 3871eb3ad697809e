#include "capsules/transfers/upload.hpp"

namespace hc::capsules {

bool Upload::take(const ee::Body& piece) {
  if (piece.bytes.size() > credit_) return false;
  credit_ -= piece.bytes.size();
  if (kept_) kept_->append(piece.bytes);
  if (kept_ && piece.last) kept_->complete(piece.trailers);
  return true;
}

// The start of a long body is kept until a server asks for more of it, since no server may ever be reached.
ByteCount Upload::review(bool is_memory_short) {
  if (!kept_) return 0;
  const ByteCount withheld = credit_ + kept_->end() - ee::kInitialCredit;
  const bool must_go_on = kept_->end() >= ee::kInitialCredit && !kept_->is_complete() && withheld != 0;
  if (!must_go_on && !is_memory_short) return 0;
  kept_.reset();
  return withheld;
}

std::vector<ee::Body> Upload::restart() {
  credit_ = ee::kInitialCredit - kept_->end();
  std::vector<ee::Body> pieces;
  for (const Bytes& bytes : kept_->blocks({0, kept_->end()})) pieces.push_back({bytes, false, {}});
  const http::Fields* trailers = kept_->trailers();
  if (kept_->is_complete()) pieces.push_back({{}, true, trailers != nullptr ? *trailers : http::Fields()});
  return pieces;
}

}  // namespace hc::capsules
