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

# The start of a scenario file.
def best_evictions:
  "heuristics = [",
  (("traffic", "latency") | "{ name = 'marginal', label = 'marginal \(.)', parameters = { objective = '\(.)' } },"),
  (.results | group_by(.heuristic)[] | [min_by(.traffic), min_by(.mean_latency_ms)] | unique_by(.eviction)[]
   | "{ name = '\(.heuristic)', eviction = '\(.eviction)' },"),
  "]";

def mean: add / length;
# Half the width of the 95% interval of the mean of five, by Student's t.
def half_width: mean as $mean | 2.776 * (map(pow(. - $mean; 2)) | add / 4 / 5 | sqrt);

# Takes the outputs of five seeds. Gives each heuristic's better row on each figure against the best of all.
# A seed draws the pages' sizes, which moves all rows together, so they are compared seed by seed.
def contest:
  ([.[].results] | transpose | map(.[0] + { traffic: map(.traffic), latency: map(.mean_latency_ms) })) as $rows
  | def best($figure): map(select(.heuristic != "marginal" or .label == "marginal " + $figure)) | min_by(.[$figure] | mean);
    def cell($figure):
      ($rows | best($figure)) as $first
      | best($figure)
      | ([.[$figure], $first[$figure]] | transpose | map(.[0] / .[1] - 1)) as $gaps
      | if . == $first then "**best** (\(.eviction))"
        else "\($gaps | mean | percent) ±\($gaps | 100 * half_width | digits(1)) (\(.eviction))" end;
    (["heuristic", "traffic", "latency"] | heading),
    ($rows | group_by(.heuristic) | sort_by(best("traffic").traffic | mean)[]
     | [.[0].heuristic, cell("traffic"), cell("latency")] | row);

# Takes three sweeps over the caches' size: of the rivals, and of marginal for traffic and for latency.
def against_best_rival:
  .[0].results as $rivals
  | def gap($figure): .point as $point | .[$figure] / ([$rivals[] | select(.point == $point) | .[$figure]] | min) - 1;
    def signed: (if . >= 0 then "+" else "" end) + (. * 100 | digits(2)) + "%";
    (["Caches", .[1].results[].point.cache] | heading),
    (["Traffic", (.[1].results[] | gap("traffic") | signed)] | row),
    (["Latency", (.[2].results[] | gap("mean_latency_ms") | signed)] | row);
