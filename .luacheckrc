-- Only what the sandbox offers.
std = {
  read_globals = {
    "assert", "error", "ipairs", "next", "pairs", "print", "select", "tonumber", "tostring", "type",
    regex = { fields = { "match", "replace" } }, -- for rules alone
    math = { fields = {
      "abs", "ceil", "floor", "fmod", "modf", "max", "min", "sqrt", "exp", "log", "sin", "cos", "tan", "asin",
      "acos", "atan", "pi", "huge", "maxinteger", "mininteger", "tointeger", "type", "ult", "random",
    } },
    string = { fields = {
      "len", "sub", "byte", "char", "lower", "upper", "reverse", "rep", "find", "format", "match", "gmatch", "gsub",
    } },
    table = { fields = { "concat", "unpack", "move", "insert", "remove", "pack", "sort" } },
  },
}
max_line_length = 120
files["capsules/heuristics/annotations"] = { unused_args = false, ignore = { "241" } }
files["bench"] = { globals = { "request", "delay", "init", "wrk" }, read_globals = { "os", "math" } } -- scripts for wrk
