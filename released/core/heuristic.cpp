// Runs a user's shared object as a program.
#include <fmt/core.h>

#include "ee/library.hpp"
#include "ee/native.hpp"
#include "released/core/released_node.hpp"
#include "released/include/ee/extension.hpp"

namespace hopcache::boundary {

static_assert(static_cast<int>(ee::Hook::capsule) == static_cast<int>(hc::ee::Hook::capsule));

HOPCACHE_CONVERT(hc::ee::Event, ee::Event, hook, key, site, from, count, renewal, size, lifetime, age,
                 cacheable, from_server, offered, via, may_turn_aside, hops, caches_passed, caches_left, cost,
                 delay, held, type, source, destination, arrived)

namespace {

const ee::Extension& descriptor_of(const hc::ee::Library& library) {
  const auto* extension = static_cast<const ee::Extension*>(library.find("hopcache_extension"));
  if (extension == nullptr && library.find(hc::ee::kExtensionSymbol) == nullptr)
    throw Error("it does not export hopcache_extension");
  if (extension != nullptr && extension->version != ee::kExtensionVersion) {
    throw Error(fmt::format("built for extension version {}, but this is version {}; rebuild it",
                            extension->version, ee::kExtensionVersion));
  }
  if (extension == nullptr || extension->make_program == nullptr)
    throw Error("this extension is not a heuristic");
  return *extension;
}

class NativeProgram final : public hc::ee::Program {
 public:
  explicit NativeProgram(const hc::ee::Code& code)
      : library_(hc::ee::Library::open_copy(code)), members_(code.file()) {
    try {
      program_ = descriptor_of(*library_).make_program(code.parameters());
      if (!program_) throw Error("it made no program");
    } catch (const std::exception& error) {
      // The program's own exception must not outlive the library that defines it.
      throw hc::Error(code.file() + ": " + error.what());
    }
  }

  std::string name() const override { return program_->name(); }
  std::string eviction() const override { return program_->eviction(); }
  std::vector<std::string> capsule_types() const override { return program_->capsule_types(); }
  bool defines(hc::ee::Hook hook) const override {
    return hook <= hc::ee::Hook::capsule && program_->defines(as<ee::Hook>(hook));
  }

  void run(hc::ee::Invocation& call) override {
    auto event = as<ee::Event>(call.event());
    ee::Value notes;
    if (call.event().notes != nullptr) event.notes = &(notes = as<ee::Value>(*call.event().notes));
    ReleasedNode node(call, members_);
    program_->run(node, event);
  }

 private:
  /// It is first, so that it is closed after the program has been destroyed.
  std::unique_ptr<hc::ee::Library> library_;
  std::unique_ptr<ee::Program> program_;
  hc::ee::lua::MemberCaller members_;
};

}  // namespace
}  // namespace hopcache::boundary

std::unique_ptr<hc::ee::Program> hc::ee::open_native(const Code& code) {
  return std::make_unique<hopcache::boundary::NativeProgram>(code);
}
