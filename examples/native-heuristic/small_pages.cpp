// A heuristic in C++: keep small pages in every cache, and large ones only next to the clients.
//   hopcache load small-pages.so --testbed FILE --set largest=4096
#include <charconv>

#include "base/error.hpp"
#include "ee/extension.hpp"

namespace {

using namespace hopcache;

class SmallPages final : public ee::Program {
 public:
  explicit SmallPages(const ee::Parameters& parameters) {
    for (const auto& [name, text] : parameters) {
      if (name != "largest") throw Error("unknown parameter '" + name + "'; this program has largest");
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), largest_);
      if (error != std::errc() || *end != '\0')
        throw Error("largest must be a number of bytes, not '" + text + "'");
    }
  }

  std::string name() const override { return "small-pages"; }
  bool defines(ee::Hook hook) const override { return hook == ee::Hook::data; }

  void run(ee::NodeApi& node, const ee::Event& data) override {
    const bool is_small = data.size && *data.size <= largest_;
    if (is_small || data.caches_left == 0) node.store();
  }

 private:
  ByteCount largest_ = 64 * kKiB;
};

std::unique_ptr<ee::Program> make(const ee::Parameters& parameters) {
  return std::make_unique<SmallPages>(parameters);
}

}  // namespace

const ee::Extension hopcache_extension{.make_program = make};
