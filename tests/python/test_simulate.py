import networkx as nx
import pandas as pd
import pytest

import hopcache


def trace_of(objects, **columns):
    return pd.DataFrame({"time": range(len(objects)), "object": objects, **columns})


def test_a_frame_goes_in_and_frames_come_out():
    results = hopcache.simulate(trace_of(list("abacab")), evictions=["lru", "fifo"], cache_objects=2)
    assert list(results.results["cache_hits"]) == [2, 1]
    lru = results.requests[results.requests["label"] == results.results["label"][0]]
    assert list(lru["outcome"]) == ["miss", "miss", "hit", "miss", "hit", "miss"]
    assert list(results.nodes["name"][:3]) == ["origin", "cache", "client"]
    assert results.timeline["requests"].sum() == 12
    assert len(results.percentiles) == 202


def test_names_stay_text():
    names = ["007", "7", "NA", "=1+1", 'a,"b"', "é", "7"]
    requests = hopcache.simulate(trace_of(names)).requests
    assert list(requests["object"]) == names
    assert list(requests["outcome"]) == ["miss"] * 6 + ["hit"]


@pytest.mark.parametrize("times", [
    pd.to_datetime(["2020-01-01 00:00:00.0", "2020-01-01 00:00:01.5"]),
    pd.to_datetime(["2020-01-01 00:00:00.0", "2020-01-01 00:00:01.5"]).tz_localize("Europe/Brussels"),
    pd.to_timedelta([0, 1.5], unit="s"),
])
def test_the_index_may_hold_the_times(times):
    trace = pd.DataFrame({"object": ["a", "b"]}, index=times.rename("time"))
    assert list(hopcache.simulate(trace).requests["time"]) == [0, 1.5]


def test_a_graph_gives_the_paths_of_networkx():
    graph = nx.grid_2d_graph(3, 3)
    for number, (_, _, link) in enumerate(graph.edges(data=True)):
        link["delay"] = link["weight"] = 1 + number * 5 % 7
    results = hopcache.simulate(trace_of(["a"]), graph, "none", origin="0-0", clients=["2-2"])
    assert results.results["mean_latency_ms"][0] == 2 * nx.dijkstra_path_length(graph, (0, 0), (2, 2))


def test_sweeps_and_observations_are_columns(tmp_path):
    program = tmp_path / "mine.lua"
    program.write_text("""return { name = "mine", parameters = { x = 1 },
      on_request = function(node) node:observe("x", node.parameters.x) end }""")
    traces = {"short": trace_of(["a"]), "long": trace_of(list("abc"))}
    table = hopcache.simulate(traces, None, program, sweep={"parameters.x": [2, 10]}).results
    rows = table[["trace.file", "parameters.x", "requests", "observed.x.mean"]].values.tolist()
    assert sorted(rows) == [["long", 2, 3, 2], ["long", 10, 3, 10], ["short", 2, 1, 2], ["short", 10, 1, 10]]


@pytest.mark.parametrize("arguments, message", [
    ({"heuristics": "leave-copy-dwon"}, "leave-copy-down"),
    ({"cahce": "1%"}, "cahce"),
    ({"trace": trace_of(["a", "b"], size=[1, "big"])}, ":3: .*big"),
    ({"topology": nx.Graph([(1, "1")])}, "the same name"),
])
def test_errors_have_the_message(arguments, message):
    with pytest.raises(hopcache.Error, match=message):
        hopcache.simulate(**arguments)


def test_a_fault_is_an_error_unless_allowed(tmp_path):
    program = tmp_path / "bad.lua"
    program.write_text('return { name = "bad",\n on_data = function() error("oops") end }')
    with pytest.raises(hopcache.Error, match="bad.lua:2: oops"):
        hopcache.simulate(trace_of(["a"]), heuristics=program)
    assert hopcache.simulate(trace_of(["a"]), heuristics=program, strict=False).results["faults"][0] > 0


def test_a_missing_program_is_named(monkeypatch):
    monkeypatch.setenv("HOPCACHE_PROGRAM", "no-such-program")
    with pytest.raises(hopcache.Error, match="no-such-program"):
        hopcache.simulate()
