"""Writes DataFrames and graphs as the files that the program reads."""

from __future__ import annotations

import csv
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

import pandas as pd

from ._program import Error, as_text

if TYPE_CHECKING:
    import networkx as nx

FilePath = Union[str, "os.PathLike[str]"]
Trace = Union[FilePath, pd.DataFrame]
Topology = Union[FilePath, pd.DataFrame, "nx.Graph", Mapping[str, object]]


def write_table(frame: pd.DataFrame, path: Path) -> str:
    """An index that has a name is a column. An error's line is the number of its row, from 0, plus 2."""
    names = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(names) if names else frame.copy(deep=False)
    for name in frame.select_dtypes("timedelta").columns:
        seconds = frame[name].dt.total_seconds()
        frame[name] = seconds * 1000 if str(name).lower().startswith(("delay", "latency")) else seconds
    frame.to_csv(path, index=False, quoting=csv.QUOTE_NONNUMERIC, encoding="utf-8")
    return str(path)


def trace_settings(trace: Trace, path: Path) -> dict[str, object]:
    """The settings "trace.*". A DataFrame is written to `path`."""
    if not isinstance(trace, pd.DataFrame):
        return {"file": trace}
    method = "method" if "method" in trace.columns else None
    return {"file": write_table(trace, path), "format": "csv", "decimal": "point", "method": method}


def node_names(graph: nx.Graph) -> dict[Any, str]:
    """The node (1, 2) of a grid is called 1-2."""
    names = {node: "-".join(map(str, node)) if isinstance(node, tuple) else str(node) for node in graph}
    if len(set(names.values())) != len(names):
        raise Error("two nodes of the graph have the same name as text; relabel them")
    return names


def topology_settings(topology: Topology, folder: Path) -> Mapping[str, object]:
    """The settings "topology.*". A DataFrame or a graph is written to a file in `folder`."""
    if isinstance(topology, Mapping):
        return topology
    if isinstance(topology, (str, os.PathLike)):
        return {"file": topology}
    if isinstance(topology, pd.DataFrame):
        return {"file": write_table(topology, folder / "links.csv"), "format": "csv", "decimal": "point"}
    names = node_names(topology)

    def texts(attributes: Mapping[Any, object]) -> dict[str, str]:
        return {str(key): as_text(value) for key, value in attributes.items()
                if pd.api.types.is_scalar(value) and not pd.isna(value)}

    document = {
        "directed": topology.is_directed(),
        "graph": texts(topology.graph),
        "nodes": [{**texts(own), "id": names[node], "label": names[node]}
                  for node, own in topology.nodes(data=True)],
        "links": [{**texts(own), "source": names[a], "target": names[b]}
                  for a, b, own in topology.edges(data=True)],
    }
    path = folder / "graph.json"
    path.write_text(json.dumps(document), encoding="utf-8")
    return {"file": path, "format": "node-link"}
