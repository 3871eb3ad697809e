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
  (("traffic", "latency") | "{ name = 'marginal', label = 'marginal \(.)', set = { objective = '\(.)' } },"),
  (.results | group_by(.heuristic)[] | [min_by(.traffic), min_by(.mean_latency_ms)] | unique_by(.eviction)[]
   | "{ name = '\(.heuristic)', eviction = '\(.eviction)' },"),
  "]";

# Each heuristic's better row on each figure, against the best of all, with its 95% interval.
def contest:
  def best($figure): min_by(.[$figure]);
  def cell($figure; $least): best($figure) | "\(.[$figure] / $least - 1 | percent) ±\(100 * .ci95[$figure] / $least | digits(1)) (\(.eviction))";
  (.results | best("traffic").traffic) as $traffic
  | (.results | best("mean_latency_ms").mean_latency_ms) as $latency
  | (["heuristic", "traffic", "latency"] | heading),
    (.results | group_by(.heuristic) | sort_by(best("traffic").traffic)[]
     | [.[0].heuristic,
        (map(select(.label != "marginal latency")) | cell("traffic"; $traffic)),
        (map(select(.label != "marginal traffic")) | cell("mean_latency_ms"; $latency))] | row);
