# Turns the JSON of `hopcache sim` into the tables of bench/league.

def digits($n): pow(10; $n) as $scale | . * $scale | round / $scale | tostring;
def percent: (if . >= 0 then "+" else "" end) + (. * 100 | digits(1)) + "%";
def row: "| " + join(" | ") + " |";
def heading: row, (map("---") | row);

# One line for each point of the sweep, and a column for each heuristic.
def by_point(cell):
  .results[0].point as $first
  | [.results[] | select(.point == $first) | .label] as $labels
  | (.sweep + $labels | heading),
    (.results | range(0; length; $labels | length) as $at | .[$at:$at + ($labels | length)] | [.[0].point[], (.[] | cell)] | row);

# How long the first heuristic takes to be ahead of the second for good.
def recovery($shift):
  .results as [$ours, $theirs]
  | [range($ours.timeline | length) | select($ours.timeline[.].mean_hops >= $theirs.timeline[.].mean_hops) | $ours.timeline[.].time_s]
  | "`\($ours.label)` is ahead of `\($theirs.label)` again, and stays there, \((max // $shift) - $shift | round) s after the change.";

def figures: "traffic", "mean_hops", "mean_latency_ms";

# The next three take the outputs of a search. This one names the heuristics that are tried with every eviction.
def leaders:
  [.[].results[]] as $rows
  | ["leave-copy-everywhere", "leave-copy-down",
     (figures as $figure | $rows | group_by(.heuristic) | map(min_by(.[$figure])) | sort_by(.[$figure])[:2][].heuristic)]
  | unique | join(",");

# The start of a scenario file.
def entries: "heuristics = [", (map("{ name = '\(.heuristic)', eviction = '\(.eviction)' },") | unique[]), "]";
def finalists: [.[].results[]] | sort_by(.traffic)[:4] + sort_by(.mean_hops)[:4] | entries;
def each_rivals_best: [.[].results[]] | group_by(.heuristic) | map(min_by(.traffic), min_by(.mean_latency_ms)) | entries;

# Takes one seed's outputs: of the rivals, and of marginal for traffic and for latency.
def heat: .[0].results + [.[1].results[0] + { objective: "traffic" }, .[2].results[0] + { objective: "latency" }];

# Takes the heats. Gives the rows, in which each figure is a list with a value for each seed.
def over_seeds: transpose | map(. as $runs | reduce figures as $figure (.[0]; .[$figure] = ($runs | map(.[$figure]))));

def mean: add / length;
# Half the width of the 95% interval of the mean of five, by Student's t.
def half_width: mean as $mean | 2.776 * (map(pow(. - $mean; 2)) | add / 4 / 5 | sqrt);

# A seed draws the pages' sizes, which moves all rows together, so they are compared seed by seed.
def distance($other; $figure):
  [.[$figure], $other[$figure]] | transpose | map(.[0] / .[1] - 1)
  | (mean | percent) + (if length > 1 then " ±\(100 * half_width | digits(1))" else "" end);

# Takes the heats. Gives each heuristic's better row on each figure against the best of all.
def contest:
  over_seeds as $rows
  | def best($figure; $objective): map(select((.objective // $objective) == $objective)) | min_by(.[$figure] | mean);
    def cell($figure; $objective):
      ($rows | best($figure; $objective)) as $first
      | best($figure; $objective)
      | "\(if . == $first then "**best**" else distance($first; $figure) end) (\(.eviction))";
    (["heuristic", "traffic", "latency"] | heading),
    ($rows | group_by(.heuristic) | sort_by(best("traffic"; "traffic").traffic | mean)[]
     | [.[0].heuristic, cell("traffic"; "traffic"), cell("mean_latency_ms"; "latency")] | row);

def rival_heading:
  ["Requests", "Caches", "Hops", "Hops, default objective", "Best rival on hops", "Traffic", "Best rival on traffic"] | heading;

# Takes the heats.
def against_best_rival($name; $cache):
  over_seeds
  | def rival($figure): map(select(.objective == null)) | min_by(.[$figure] | mean);
    def ours($objective; $figure): rival($figure) as $rival | .[] | select(.objective == $objective) | distance($rival; $figure);
    def named: "\(.heuristic), \(.eviction)";
    [$name, $cache, ours("latency"; "mean_hops"), ours("traffic"; "mean_hops"), (rival("mean_hops") | named),
     ours("traffic"; "traffic"), (rival("traffic") | named)] | row;

def pooling_heading: ["Requests", "Origin load", "Share of the cut", "Hops", "Share of the extra hops"] | heading;

# Takes the output for leave-copy-everywhere, hash-routing and pooled.
def pooling($name):
  .results
  | def share($figure): map(.[$figure]) | "\((.[2] - .[0]) / (.[1] - .[0]) * 100 | round)%";
    [$name, (map("\(.origin_load * 100 | digits(1))%") | join(", ")), share("origin_load"),
     (map(.mean_hops | digits(2)) | join(", ")), share("mean_hops")] | row;
