"""A worked study: does it pay to choose routes as well as copies, and is the simulator to be believed?

    python3 examples/study.py FOLDER

It writes three figures into FOLDER, as PDF, and prints the table behind the first.
"""

import argparse
import random
from itertools import accumulate
from pathlib import Path

import matplotlib.pyplot as plt
import networkx as nx
import pandas as pd

import hopcache

JOINT = Path(__file__).with_name("joint-routing.lua")
HEURISTICS = ["leave-copy-everywhere", "greedy-path", str(JOINT)]
STYLES = ["o-", "s--", "^-."]
PAGES = 50
PAGE_SIZE = 20_000


def network() -> nx.Graph:
    """A grid with the origin at one corner, and clients behind three of the far nodes."""
    graph = nx.relabel_nodes(nx.grid_2d_graph(4, 4), lambda node: f"r{node[0]}{node[1]}")
    graph.add_edges_from([("origin", "r00"), ("c1", "r33"), ("c2", "r22"), ("c3", "r13")])
    nx.set_edge_attributes(graph, 5, "delay")
    nx.set_edge_attributes(graph, 50, "bandwidth")
    return graph


def trace(alpha: float, requests: int) -> pd.DataFrame:
    """Poisson arrivals, 200 a second, for pages of Zipf's popularity."""
    draw = random.Random(alpha)
    return pd.DataFrame({
        "time": list(accumulate(draw.expovariate(200) for _ in range(requests))),
        "object": draw.choices(range(PAGES), [(rank + 1) ** -alpha for rank in range(PAGES)], k=requests),
        "client": draw.choices(["c1", "c2", "c3"], k=requests),
        "size": PAGE_SIZE,
    })


def save(path: Path, x_label: str, y_label: str) -> None:
    plt.xlabel(x_label)
    plt.ylabel(y_label)
    plt.savefig(path, bbox_inches="tight")
    plt.close()


def hops_against_size(folder: Path, requests: int) -> None:
    table = hopcache.simulate(trace(0.8, requests), network(), HEURISTICS, warm_up="50%",
                              sweep={"cache_objects": [1, 2, 4, 8]}).results
    print(table.pivot(index="cache_objects", columns="label", values="mean_hops").round(3))
    for (label, rows), style in zip(table.groupby("label", sort=False), STYLES):
        plt.plot(rows["cache_objects"], rows["mean_hops"], style, label=label)
    plt.ylim(bottom=0)
    plt.legend()
    save(folder / "hops.pdf", "Pages in each cache", "Mean hops")


def gain_across_traces(folder: Path, requests: int) -> None:
    traces = {f"alpha {alpha}": trace(alpha, requests) for alpha in (0.6, 0.7, 0.8, 0.9, 1.0)}
    table = hopcache.simulate(traces, network(), HEURISTICS, cache_objects=3, warm_up="50%").results
    hops = table.pivot(index="trace.file", columns="label", values="mean_hops")
    saved = 100 * (1 - hops.drop(columns=HEURISTICS[0]).div(hops[HEURISTICS[0]], axis=0))
    saved.boxplot(grid=False)
    save(folder / "traces.pdf", "", "Hops saved against copying\neverywhere (%)")


def simulated_against_live(folder: Path, requests: int) -> None:
    requested = trace(0.8, requests)
    with hopcache.Testbed.from_graph(network(), "origin", ["c1", "c2", "c3"], cache="64kB") as testbed:
        testbed.load(JOINT)
        live = testbed.replay(requested, warm_up="50%")
        simulated = hopcache.simulate(requested, testbed.file, JOINT, live=True, warm_up="50%")
    for label, results, style in (("simulated", simulated, "-"), ("live", live, "--")):
        latencies = results.requests["latency_ms"].sort_values()
        plt.plot(latencies, latencies.rank(method="first", pct=True), style, label=label)
    plt.xlim(left=0)
    plt.legend()
    save(folder / "latency.pdf", "Latency (ms)", "Share of requests")


def main() -> None:
    parser = argparse.ArgumentParser(description="Draws three figures about joint caching and routing.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--requests", type=int, default=8000, help="in each trace")
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    # One column of a paper, with fonts that publishers accept.
    plt.rcParams.update({"figure.figsize": (3.4, 2.4), "font.size": 8, "pdf.fonttype": 42})
    for figure in (hops_against_size, gain_across_traces, simulated_against_live):
        figure(options.folder, options.requests)


if __name__ == "__main__":
    main()
