#include "lab/input/ordered_trace.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <tuple>

#include "base/error.hpp"
#include "lab/input/words.hpp"

namespace hc::lab {
namespace {

constexpr std::size_t kMostHeld = 32768;
constexpr ByteCount kMostHeldText = 16 * kMiB;

struct Held {
  Duration time{};
  std::uint64_t line = 0;
  /// The object, the client, then the type.
  std::string text;
  std::uint32_t object_size = 0;
  std::uint32_t client_size = 0;
  ByteCount size = 0;
  std::optional<Duration> lifetime;
};

bool is_later(const Held& a, const Held& b) { return std::tie(a.time, a.line) > std::tie(b.time, b.line); }

class OrderedTrace final : public Requests {
 public:
  OrderedTrace(std::unique_ptr<Records> records, std::string file, const Request& usual, Duration tolerance)
      : records_(std::move(records)), file_(std::move(file)), usual_(usual), tolerance_(tolerance) {
    read_ahead();
    if (!in_order_.empty()) return;
    std::string message = file_ + ": there are no requests in it.";
    for (const std::string& note : records_->notes()) message += " " + note;
    throw Error(message);
  }

  bool next(Request& request) override {
    read_ahead();
    if (in_order_.empty() && late_.empty()) return false;
    take_earliest();
    if (!start_) now_ = *(start_ = current_.time);
    if (current_.time < now_) moved_.add(current_.line);
    now_ = std::max(now_, current_.time);
    const std::string_view text = current_.text;
    request = {.time = now_ - *start_,
               .object = text.substr(0, current_.object_size),
               .client = text.substr(current_.object_size, current_.client_size),
               .size = current_.size,
               .lifetime = current_.lifetime,
               .type = text.substr(current_.object_size + current_.client_size)};
    records_->amend(request);
    return true;
  }

  std::string source() const override { return fmt::format("{}:{}", file_, current_.line); }

  Reading reading() const override { return records_->reading(); }

  std::vector<std::string> notes() const override {
    std::vector<std::string> notes = records_->notes();
    reordered_.report(notes, file_, "Requests out of order were sorted by time");
    moved_.report(notes, file_, "Requests too many lines out of order to sort were given a later time");
    return notes;
  }

 private:
  void read_ahead() {
    while (!is_drained_ && in_order_.size() + late_.size() < kMostHeld && held_text_ < kMostHeldText) {
      Request request = usual_;
      is_drained_ = !records_->next(request);
      if (!is_drained_) hold(request);
    }
  }

  void hold(const Request& request) {
    const bool is_late = request.time < newest_;
    Held& held = is_late ? late_.emplace_back() : in_order_.emplace_back();
    held.time = request.time;
    held.line = records_->line();
    held.text.append(request.object);
    if (!request.client.empty()) held.text.append(request.client);
    if (!request.type.empty()) held.text.append(request.type);
    held.object_size = static_cast<std::uint32_t>(request.object.size());
    held.client_size = static_cast<std::uint32_t>(request.client.size());
    held.size = request.size;
    held.lifetime = request.lifetime;
    held_text_ += held.text.size();
    newest_ = std::max(newest_, request.time);
    if (!is_late) return;
    if (newest_ - request.time > tolerance_) {
      throw Error(
          fmt::format("{}:{}: this request is {}s earlier than one above it; sort the file by time, or "
                      "raise the option reorder from {}s",
                      file_, held.line, to_seconds(newest_ - request.time), to_seconds(tolerance_)));
    }
    reordered_.add(held.line);
    std::ranges::push_heap(late_, is_later);
  }

  void take_earliest() {
    if (late_.empty() || (!in_order_.empty() && is_later(late_.front(), in_order_.front()))) {
      current_ = std::move(in_order_.front());
      in_order_.pop_front();
    } else {
      std::ranges::pop_heap(late_, is_later);
      current_ = std::move(late_.back());
      late_.pop_back();
    }
    held_text_ -= current_.text.size();
  }

  std::unique_ptr<Records> records_;
  std::string file_;
  Request usual_;
  Duration tolerance_;
  /// Nearly all records come in order, and those skip the heap.
  std::deque<Held> in_order_;
  std::vector<Held> late_;
  ByteCount held_text_ = 0;
  bool is_drained_ = false;
  Duration newest_ = Duration::min();
  Held current_;
  std::optional<Duration> start_;
  Duration now_{};
  Occurrences reordered_;
  Occurrences moved_;
};

}  // namespace

std::unique_ptr<Requests> put_in_order(std::unique_ptr<Records> records, std::string file,
                                       const Request& usual, Duration tolerance) {
  return std::make_unique<OrderedTrace>(std::move(records), std::move(file), usual, tolerance);
}

}  // namespace hc::lab
