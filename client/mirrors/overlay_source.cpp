#include <condition_variable>
#include <mutex>
#include <thread>

#include "base/error.hpp"
#include "client/mirrors/source.hpp"

namespace hc::client::mirrors {
namespace {

constexpr std::size_t kShims = 2;

/// What a source shares with its threads. They reach the loop and the inbox only while it is open.
class Exchange : public std::enable_shared_from_this<Exchange> {
 public:
  Exchange(io::Loop& loop, Inbox& inbox) : loop_(loop), inbox_(inbox) {}

  void ask(http::ByteRange range) {
    const std::lock_guard lock(mutex_);
    asked_.push_back(range);
    changed_.notify_one();
  }

  void close() {
    const std::lock_guard lock(mutex_);
    open_ = false;
    changed_.notify_all();
  }

  /// Waits for a range to fetch. There is none once it is closed.
  std::optional<http::ByteRange> next() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return !open_ || !asked_.empty(); });
    if (!open_) return std::nullopt;
    const http::ByteRange range = asked_.front();
    asked_.pop_front();
    return range;
  }

  /// Has the loop's thread note that something came, and add a part or an end if there is one. Returns
  /// whether anyone still listens.
  bool report(std::optional<Part> part = {}, std::string end = {}) {
    const std::lock_guard lock(mutex_);
    if (!open_) return false;
    loop_.post([self = shared_from_this(), part = std::move(part), end = std::move(end)]() mutable {
      if (!self->open_ || !self->inbox_.end.empty()) return;  // only this thread writes `open_`
      self->inbox_.heard = self->loop_.now();
      if (part) self->inbox_.parts.push_back(std::move(*part));
      self->inbox_.end = std::move(end);
    });
    return true;
  }

 private:
  io::Loop& loop_;
  Inbox& inbox_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<http::ByteRange> asked_;
  bool open_ = true;
};

void fetch_ranges(const std::shared_ptr<Exchange>& exchange, const std::string& url,
                  const config::Testbed& testbed, const std::string& via) {
  std::optional<Part> refusal;
  try {
    Shim shim(testbed, via);
    while (const auto range = exchange->next()) {
      Part part{*range};
      const auto on_head = [&](const ee::Data& answer) {
        if (answer.http->status == 206) return;
        refusal = {*range, answer};
        throw Error("gave no range");
      };
      const auto on_body = [&](std::string_view bytes) {
        if (part.body.size() + bytes.size() > range->size()) throw Error(std::string(kTooLong));
        part.body += bytes;
        if (!exchange->report()) throw Error("no longer wanted");
      };
      part.answer = shim.get(url, on_body, on_head, range_fields(*range));
      if (!part.answer.http) throw Error("sent no response");
      exchange->report(std::move(part));
    }
  } catch (const std::exception& error) {
    exchange->report(std::move(refusal), error.what());
  }
}

class OverlaySource final : public Source {
 public:
  explicit OverlaySource(std::shared_ptr<Exchange> exchange) : exchange_(std::move(exchange)) {}
  OverlaySource(const OverlaySource&) = delete;
  OverlaySource& operator=(const OverlaySource&) = delete;
  ~OverlaySource() override { exchange_->close(); }

  void ask(http::ByteRange range) override { exchange_->ask(range); }
  std::size_t capacity() const override { return kShims; }

 private:
  std::shared_ptr<Exchange> exchange_;
};

}  // namespace

std::unique_ptr<Source> overlay_source(io::Loop& loop, Inbox& inbox, const http::Url& url,
                                       const config::Testbed& testbed, const std::string& via) {
  const auto exchange = std::make_shared<Exchange>(loop, inbox);
  auto source = std::make_unique<OverlaySource>(exchange);
  for (std::size_t i = 0; i < kShims; ++i)
    std::thread(fetch_ranges, exchange, to_text(url), testbed, via).detach();
  return source;
}

}  // namespace hc::client::mirrors
