# shellcheck shell=bash
# Completion for hopcache. Commands, options and the kinds of their values come from its --help.

# The nodes of the testbed file on the command line, whether they are tables or inline tables.
_hopcache_nodes() {
  local i file=
  for ((i = 1; i < ${#words[@]} - 1; i++)); do
    [[ ${words[i]} == --testbed ]] && file=${words[i + 1]}
    [[ ${words[i]} == --testbed=* ]] && file=${words[i]#*=}
  done
  file=${file/#\~/$HOME}
  [[ -f $file ]] || return 0
  sed -nE -e 's/^\[nodes\.([A-Za-z0-9_-]+)\].*/\1/p' -e "s/^\[nodes\.[\"']([A-Za-z0-9_.-]+)[\"']\].*/\1/p" \
    -e '/^\[nodes\]/,/^\[/ s/^([A-Za-z0-9_-]+) *=.*/\1/p' -- "$file"
}

# The names of the shipped files in the folder $2.
_hopcache_shipped() {
  local file program
  program=$(realpath -- "$(type -P -- "$1")" 2>/dev/null) || return 0
  for file in "${program%/*}"/../share/hopcache/"$2"/*.lua; do
    [[ -f $file ]] && basename -- "$file" .lua
  done
}

_hopcache() {
  local cur prev words cword split
  _init_completion -s || return

  local program=${words[0]/#\~/$HOME} help kind choices=
  local -a command=()
  ((cword == 1)) || command=("${words[1]}")
  help=$("$program" "${command[@]}" --help 2>/dev/null) || return

  # The kind of value that is due: the option's, or else the positional argument's.
  kind=$(awk -v option="$prev" '/^  -/ && index("," $1 ",", "," option ",") && /^  [^ ]+ [A-Z]/ &&
    $2 !~ /^(Needs|Excludes):/ { print $2; exit }' <<<"$help")
  if [[ -z $kind ]]; then
    [[ $split == false ]] || return
    kind=$(awk '/^Positionals:/ { getline; print $2; exit }' <<<"$help")
    if ((cword == 1)) && [[ $cur != -* ]]; then
      choices=$(sed -n '/^Subcommands:/,$ s/^  \([a-z][a-z-]*\).*/\1/p' <<<"$help")
    elif [[ $cur == -* || -z $kind ]]; then
      kind=
      choices=$(awk '/^  -/ { gsub(",", " ", $1); print $1 }' <<<"$help")
    fi
  fi

  case $kind in
    *:\{*\}) choices=${kind#*\{} choices=${choices%\}} choices=${choices//,/ } ;;
    NODE) choices=$(_hopcache_nodes) ;;
    H | H,*) choices=$(_hopcache_shipped "$program" heuristics) ;;
    RULES) choices=$(_hopcache_shipped "$program" rules) ;;
  esac
  mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$cur")
  case $kind in
    H | H,* | E | E,*) _filedir '@(lua|so)' ;;
    RULES) _filedir lua ;;
    DIR | FOLDER) _filedir -d ;;
    *.lua | *.toml | *.html) _filedir "${kind##*.}" ;;
    FILE* | TRACE) _filedir ;;
  esac
}

complete -F _hopcache hopcache
