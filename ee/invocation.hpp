#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ee/context.hpp"
#include "ee/page_access.hpp"

namespace hc::ee {

/// One thing that a hook asked for.
struct Action {
  enum class Kind : std::uint8_t {
    put,
    count,
    wake,
    hold,
    drop,
    weigh,
    push,
    send,
    broadcast,
    deliver,
    sketch,
    fetch
  };

  Kind kind;
  /// A key, a capsule type or a message.
  std::string subject;
  Value value{};
  NodeName to{};
  Time when{};
  WindowedCount count{Time()};
  std::optional<std::uint32_t> budget{};
  /// For Kind::sketch.
  std::uint32_t amount = 0;
  std::uint64_t period = 0;
};

/// What a hook has decided about the capsule that it was called for.
struct Verdict {
  bool faulted = false;
  bool store = false;
  bool offer = false;
  bool bypass = false;
  bool discard = false;
  /// Leg::detour or Leg::referral, to the node `via`. The view lasts until the node's next such verdict.
  Leg leg = Leg::first;
  std::string_view via;
};

/// The node that one call of a hook sees. It logs at once, and otherwise only records what is asked of it.
class Invocation final : public FullNodeApi {
 public:
  static constexpr std::size_t kMostActions = 256;

  /// `actions` is where it records, and must be empty. `via` is where it keeps the text of Verdict::via.
  Invocation(Context& context, const PageAccess& pages, Instance& instance, const Event& event,
             std::vector<Action>& actions, NodeName& via)
      : context_(context), pages_(pages), instance_(instance), event_(event), actions_(actions), via_(via) {}

  Verdict& verdict() { return verdict_; }
  std::optional<Value>& new_notes() { return notes_; }

  std::string_view name() const override { return context_.name; }
  Time now() const override { return context_.clock.now(); }
  std::uint64_t random() override { return context_.random(); }
  bool is_edge() const override { return context_.is_edge; }
  std::vector<std::string_view> neighbours() const override;
  std::optional<Route> route_to(std::string_view node) const override;
  std::string_view origin() const override;
  std::size_t fan_out() const override { return cache().fan_out(event_.site); }
  double centrality() const override { return context_.routes.centrality(); }
  ByteCount room_for(ByteCount size) const override { return pages_.room_for(size); }
  std::optional<std::vector<Victim>> victims(ByteCount size) const override {
    return cache().victims(event_.site, size);
  }
  ByteCount capacity() const override { return pages_.capacity(); }
  ByteCount used() const override { return cache().used(); }
  bool holds(std::string_view key) const override { return cache().holds(key); }
  bool covered(std::string_view key) const override { return cache().covered(event_.site, key); }

  std::size_t pages() const override { return cache().objects(); }
  std::string bloom_filter(std::size_t bits, unsigned hashes) const override;
  std::string_view cache_for(std::string_view key) const override { return context_.routes.cache_for(key); }

  void store() override;
  void offer() override;
  void detour(std::string_view node) override { turn_aside(Leg::detour, node); }
  void refer(std::string_view node) override { turn_aside(Leg::referral, node); }
  void hold(std::string_view key) override { record_for_page(Action::Kind::hold, key); }
  void drop(std::string_view key) override { record_for_page(Action::Kind::drop, key); }
  void weigh(std::string_view key, double weight) override;
  void bypass() override;
  void push(std::string_view key, Value notes) override;
  void wake(std::string_view key, Duration delay) override;
  Value get(std::string_view key) override;
  void put(std::string_view key, Value value, Duration lifetime) override;
  Tally tally(std::string_view key, double amount, Duration window) override;
  void set_notes(Value notes) override;
  void send(std::string_view type, std::string_view to, Value notes, SendOptions options) override;
  void broadcast(std::string_view type, Value notes) override;
  void deliver(Value notes) override { record(Action::Kind::deliver, {}, std::move(notes)); }
  void discard() override;
  void log(std::string_view message) override;

  unsigned sketch(std::string_view key, std::uint32_t amount, std::uint32_t period) override;
  std::string content_type() const override;
  bool fetch(std::string_view key) override;
  void note(std::string_view text) override;

 private:
  void require_heuristic() const;
  void require_capsule_type(std::string_view type) const;
  const PageAccess& cache() const;
  void turn_aside(Leg leg, std::string_view node);
  Action& record(Action::Kind kind, std::string_view subject, Value value = {});
  Action& record_for_page(Action::Kind kind, std::string_view key, Value value = {});
  Action* recorded(Action::Kind kind, std::string_view subject);

  Context& context_;
  const PageAccess& pages_;
  Instance& instance_;
  const Event& event_;
  std::vector<Action>& actions_;
  NodeName& via_;
  std::optional<Value> notes_;
  Verdict verdict_;
};

}  // namespace hc::ee
