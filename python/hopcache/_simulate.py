"""`hopcache sim` as a function."""

from __future__ import annotations

import json
import os
import shutil
import tempfile
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ._inputs import FilePath, Topology, Trace, topology_settings, trace_settings
from ._program import Error, as_text, pairs, run
from ._results import Results, read_requests


class Simulation:
    """A command, with the files that have been written for it. They last as long as this object."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="hopcache-"))
        weakref.finalize(self, shutil.rmtree, self.folder)
        self.arguments = ["sim", "--json"]
        self.trace_names: dict[str, str] = {}

    def add_traces(self, traces: Mapping[str, Trace]) -> None:
        for name, trace in traces.items():
            if not name or name.strip() != name or set(name) & set("/,"):
                raise Error(f"a trace's name is that of a file, without commas, and cannot be {name!r}")
            path = self.folder / "traces" / name
            path.parent.mkdir(exist_ok=True)
            file = as_text(trace_settings(trace, path)["file"])
            if not path.exists():
                path.symlink_to(os.path.abspath(file))
            self.trace_names[str(path)] = name
        self.arguments += pairs("--sweep", {"trace.file": list(self.trace_names)})

    def run(self, *more: str) -> tuple[Any, str]:
        done = run([*self.arguments, *more])
        document = json.loads(done.stdout)
        for result in document["results"] if self.trace_names else []:
            result["point"]["trace.file"] = self.trace_names[result["point"]["trace.file"]]
        return document, done.stderr

    def list_requests(self, first: Any) -> pd.DataFrame:
        path = self.folder / "requests.csv"
        again, _ = self.run(f"--requests={path}")
        if [result["timeline"] for result in again["results"]] != [r["timeline"] for r in first["results"]]:
            raise Error("the files have changed since the simulation, so its requests cannot be listed")
        frame = read_requests(path, first["sweep"])
        path.unlink()
        return frame.replace({"trace.file": self.trace_names}) if self.trace_names else frame


def simulate(
    trace: Trace | Mapping[str, Trace] | None = None,
    topology: Topology | None = None,
    heuristics: FilePath | Iterable[FilePath] | None = None,
    *,
    evictions: FilePath | Iterable[FilePath] | None = None,
    parameters: Mapping[str, object] | None = None,
    sweep: Mapping[str, Iterable[object]] | None = None,
    seeds: int | None = None,
    seed: int | None = None,
    scenario: FilePath | None = None,
    report: FilePath | None = None,
    jobs: int | None = None,
    strict: bool = True,
    settings: Mapping[str, object] | None = None,
    **more_settings: object,
) -> Results:
    """Runs each heuristic with each eviction, at each point of the sweep and with each seed.

    A trace is a path or a DataFrame, and several by name are swept. A topology is a path, a NetworkX graph, a
    DataFrame of links, or a generator's options. Any other keyword is a key of a scenario, such as
    `cache="5%"` or `workload={"pages": 1000}`, and `settings` takes keys with dots. Unless `strict` is false,
    a fault of a program is an error too.

    The result's `requests` runs the simulation again when it is first used.
    """
    simulation = Simulation()
    arguments = simulation.arguments
    if isinstance(trace, Mapping):
        simulation.add_traces(trace)
    elif trace is not None:
        arguments += pairs("--with", trace_settings(trace, simulation.folder / "trace.csv"), "trace.")
    if topology is not None:
        arguments += pairs("--with", topology_settings(topology, simulation.folder), "topology.")
    arguments += pairs("--with", settings) + pairs("--with", more_settings)
    arguments += pairs("--set", parameters) + pairs("--sweep", sweep)
    flags = {"heuristic": heuristics, "eviction": evictions, "seeds": seeds, "seed": seed, "jobs": jobs}
    arguments += [f"--{name}={as_text(value)}" for name, value in flags.items() if value is not None]
    arguments += ["--strict"] if strict else []
    arguments += [os.path.abspath(scenario)] if scenario is not None else []
    document, printed = simulation.run(*[f"--report={as_text(report)}"] if report is not None else [])
    return Results(document, printed, lambda: simulation.list_requests(document))
