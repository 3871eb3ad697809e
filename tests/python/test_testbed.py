import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import hopcache

ROOT = Path(__file__).parents[2]


def test_a_testbed_starts_loads_replays_and_stops():
    graph = nx.path_graph(["origin", "upper", "lower", "edge"])
    nx.set_edge_attributes(graph, 2, "delay")
    trace = pd.DataFrame({"time": [0, 0, 0], "object": ["a"] * 3})
    with hopcache.Testbed.from_graph(graph, "origin", ["edge"], cache="1MB") as testbed:
        testbed.load("leave-copy-down")
        requests = testbed.replay(trace, speed="max", sequential=True).requests
        assert list(requests["answered_by"]) == ["origin", "upper", "lower"]
        assert (requests["latency_ms"] >= [12, 8, 4]).all()
        assert list(testbed.status().set_index("name")["cache.objects"][["upper", "lower"]]) == [1, 1]
        with pytest.raises(hopcache.Error, match="no-such"):
            testbed.load("no-such")
        testbed.rollback()
    with pytest.raises(hopcache.Error):
        testbed.status()


def test_a_testbed_that_cannot_start_says_why(tmp_path):
    file = tmp_path / "bad.toml"
    file.write_text("[nodes.a]\ncahce = 1\n")
    with pytest.raises(hopcache.Error, match="bad.toml:2"):
        hopcache.Testbed(file).start()


def test_the_study_draws_its_figures(tmp_path):
    subprocess.run([sys.executable, "-B", ROOT / "examples/study.py", tmp_path, "--requests=200"], check=True)
    for name in ("hops", "traces", "latency"):
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")
