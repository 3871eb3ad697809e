#include "ee/lua/bytecode.hpp"

#include <cstring>
#include <vector>

namespace hc::ee::lua {
namespace {

static_assert(LUA_VERSION_NUM == 504,
              "the form of a dump and the numbers of the opcodes are those of Lua 5.4");

/// Reads what lua_dump has just written, and so trusts it.
class DumpReader {
 public:
  explicit DumpReader(std::string_view dump) : rest_(dump) {}

  UsedNames read() {
    constexpr std::size_t kHeader = 16 + sizeof(lua_Integer) + sizeof(lua_Number);
    take(kHeader);
    read_function();
    return std::move(names_);
  }

 private:
  enum Opcode : std::uint8_t {
    kSetUpvalue = 10,
    kGetUpvalueField = 11,
    kGetField = 14,
    kSetUpvalueField = 15,
    kSetTable = 16,
    kSetIndex = 17,
    kSetField = 18,
    kMethod = 20
  };

  struct Function {
    bool is_top_level = false;
    std::string_view code;
    /// Empty for those that are not strings.
    std::vector<std::string_view> constants;
    std::vector<int> lines;
    std::vector<std::string_view> upvalues;
  };

  std::string_view take(std::size_t size) {
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(bytes.size());
    return bytes;
  }
  unsigned byte() { return static_cast<unsigned char>(take(1).at(0)); }
  std::size_t number() {
    std::size_t value = 0;
    for (unsigned part = 0; part < 0x80;) {
      part = byte();
      value = value << 7U | (part & 0x7fU);
    }
    return value;
  }
  std::string_view text() { return take(std::max<std::size_t>(number(), 1) - 1); }

  std::string_view constant() {
    const unsigned type = byte() & 0xfU;
    if (type == LUA_TNUMBER) take(sizeof(lua_Number));
    return type == LUA_TSTRING ? text() : std::string_view();
  }

  /// Each instruction has the change from the line before, or a mark that a second list has its line.
  std::vector<int> read_lines(int line) {
    const std::string_view changes = take(number());
    std::map<std::size_t, int> absolute;
    for (std::size_t left = number(); left > 0; --left) {
      const std::size_t place = number();
      absolute[place] = static_cast<int>(number());
    }
    std::vector<int> lines;
    for (const char change : changes) {
      const auto given = absolute.find(lines.size());
      line = given != absolute.end() ? given->second : line + static_cast<signed char>(change);
      lines.push_back(line);
    }
    return lines;
  }

  void read_function() {
    Function function;
    text();
    const auto first_line = static_cast<int>(number());
    function.is_top_level = first_line == 0;
    number();
    take(3);
    function.code = take(4 * number());
    for (std::size_t left = number(); left > 0; --left) function.constants.push_back(constant());
    take(3 * number());
    for (std::size_t left = number(); left > 0; --left) read_function();
    function.lines = read_lines(first_line);
    for (std::size_t left = number(); left > 0; --left) {
      names_.locals.emplace(text());
      number();
      number();
    }
    for (std::size_t left = number(); left > 0; --left) function.upvalues.push_back(text());
    for (std::size_t place = 0; place < function.lines.size(); ++place) note(function, place);
  }

  void note(const Function& function, std::size_t place) {
    std::uint32_t instruction = 0;
    std::memcpy(&instruction, function.code.substr(4 * place).data(), sizeof instruction);
    const unsigned opcode = instruction & 0x7fU;
    const unsigned a = instruction >> 7U & 0xffU;
    const bool c_is_constant = (instruction >> 15U & 1U) != 0;
    const unsigned b = instruction >> 16U & 0xffU;
    const unsigned c = instruction >> 24U;
    const auto is_global = [&](unsigned upvalue) { return function.upvalues.at(upvalue) == "_ENV"; };
    if (opcode == kGetUpvalueField && is_global(b)) {
      int& line =
          names_.globals_read.try_emplace(std::string(function.constants.at(c)), function.lines[place])
              .first->second;
      line = std::min(line, function.lines[place]);
    } else if (opcode == kGetUpvalueField || opcode == kGetField || (opcode == kMethod && c_is_constant)) {
      names_.fields_read.emplace(function.constants.at(c));
    } else if (opcode == kSetUpvalueField || opcode == kSetField) {
      (opcode == kSetUpvalueField && is_global(a) ? names_.globals_set : names_.fields_set)
          .emplace(function.constants.at(b));
      if (!function.is_top_level)
        names_.set_in_functions.emplace(opcode == kSetField ? function.constants.at(b) : "");
    } else if ((opcode == kSetUpvalue || opcode == kSetTable || opcode == kSetIndex) &&
               !function.is_top_level) {
      names_.set_in_functions.emplace();
    }
  }

  std::string_view rest_;
  UsedNames names_;
};

}  // namespace

UsedNames names_in_chunk(lua_State* state) {
  std::string dump;
  const auto append = [](lua_State* /*state*/, const void* bytes, std::size_t size, void* out) {
    static_cast<std::string*>(out)->append(static_cast<const char*>(bytes), size);
    return 0;
  };
  lua_dump(state, append, &dump, 0);
  return DumpReader(dump).read();
}

}  // namespace hc::ee::lua
