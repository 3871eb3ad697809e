"""A live testbed on this machine."""

from __future__ import annotations

import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
import weakref
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ._inputs import FilePath, Trace, node_names, trace_settings
from ._program import Error, as_text, pairs, program, run
from ._results import Results, read_requests

if TYPE_CHECKING:
    import networkx as nx

#: The unit of a link's attribute that is a bare number, as the simulator takes it.
LINK_UNITS = {"delay": "ms", "bandwidth": "Mbit/s", "loss": ""}


def testbed_text(graph: nx.Graph, origin: Any, clients: Iterable[Any], cache: object) -> str:
    names = node_names(graph)
    edges = set(clients)
    for node in {origin, *edges} - set(names):
        raise Error(f"the graph has no node {node!r}")
    if graph.is_directed() or graph.is_multigraph():
        raise Error("a testbed is made of a plain Graph; for links that differ by direction, write its file")
    lines = []
    with ExitStack() as sockets:
        def address() -> str:
            free = sockets.enter_context(socket.create_server(("127.0.0.1", 0)))
            return f"127.0.0.1:{free.getsockname()[1]}"

        for node, own in graph.nodes(data=True):
            size = own.get("cache", 0 if node == origin or node in edges else cache)
            lines += [f"[nodes.{json.dumps(names[node])}]", f'overlay = "{address()}"',
                      f'admin = "{address()}"', f"cache = {json.dumps(as_text(size))}", 'state = "state"']
            lines += [f'http = "{address()}"'] if node in edges else []
            lines += [f'sites = {{ "*" = "http://{address()}" }}'] if node == origin else []
    for a, b, own in graph.edges(data=True):
        lines += ["[[links]]", f"between = {json.dumps([names[a], names[b]])}",
                  f"cost = {float(own.get('cost', own.get('weight', 1)))}"]
        for key in LINK_UNITS.keys() & own.keys():
            value = own[key] if isinstance(own[key], str) else f"{own[key]:f}{LINK_UNITS[key]}"
            lines.append(f"{key} = {json.dumps(value)}")
    return "\n".join(lines) + "\n"


def end(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    process.wait()


class Testbed:
    """The nodes of a testbed file, which run from `start` until `stop`, or within a `with` statement."""

    __test__ = False  # for pytest, which goes by the name

    def __init__(self, file: FilePath) -> None:
        #: `simulate(topology=testbed.file, live=True)` simulates the same nodes.
        self.file = os.path.abspath(file)
        self._folder = Path(tempfile.mkdtemp(prefix="hopcache-"))
        weakref.finalize(self, shutil.rmtree, self._folder)
        self._end: weakref.finalize | None = None

    @classmethod
    def from_graph(cls, graph: nx.Graph, origin: Any, clients: Iterable[Any], cache: object) -> Testbed:
        """On free ports. Each node but the origin and the clients has `cache`, unless it has its own."""
        testbed = cls(os.curdir)
        file = testbed._folder / "testbed.toml"
        file.write_text(testbed_text(graph, origin, clients, cache), encoding="utf-8")
        testbed.file = str(file)
        return testbed

    @property
    def log(self) -> str:
        """What the nodes have logged since the latest start."""
        return (self._folder / "log").read_text(encoding="utf-8", errors="replace")

    def start(self, timeout: float = 60) -> Testbed:
        """Returns once every node is linked."""
        if self._end is not None:
            raise Error("the testbed is running already")
        output = self._folder / "output"
        with output.open("wb") as stdout, (self._folder / "log").open("wb") as stderr:
            process = subprocess.Popen([program(), "up", self.file], stdin=subprocess.DEVNULL, stdout=stdout,
                                       stderr=stderr)
        self._end = weakref.finalize(self, end, process)
        deadline = time.monotonic() + timeout
        while b"ready: " not in output.read_bytes():
            if process.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise Error(self.log.strip() or f"the testbed was not ready within {timeout:g} s")
            time.sleep(0.02)
        return self

    def stop(self) -> None:
        if self._end is not None:
            self._end()
        self._end = None

    def __enter__(self) -> Testbed:
        return self.start()

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def load(self, heuristic: FilePath, *, eviction: FilePath | None = None,
             parameters: Mapping[str, object] | None = None) -> None:
        chosen = [f"--eviction={as_text(eviction)}"] if eviction is not None else []
        self._run("load", *chosen, *pairs("--set", parameters), as_text(heuristic))

    def rollback(self) -> None:
        self._run("rollback")

    def status(self) -> pd.DataFrame:
        """A row for each node, with columns such as `cache.objects` and `counters.hits`."""
        return pd.json_normalize(json.loads(self._run("status", "--json").stdout)["nodes"])

    def replay(self, trace: Trace, *, speed: float | str = 1, settings: Mapping[str, object] | None = None,
               **more_settings: object) -> Results:
        """Stands in for the server. Any other keyword is a key of a scenario, such as `warm_up="20%"`."""
        own = trace_settings(trace, self._folder / "trace.csv")
        file = os.path.abspath(as_text(own.pop("file")))
        listed = self._folder / "requests.csv"
        done = self._run("replay", "--json", f"--speed={speed}", f"--requests={listed}",
                         *pairs("--with", own, "trace."), *pairs("--with", settings),
                         *pairs("--with", more_settings), file)
        requests = read_requests(listed)
        return Results(json.loads(done.stdout), done.stderr, lambda: requests)

    def _run(self, command: str, *arguments: str) -> subprocess.CompletedProcess[str]:
        return run([command, f"--testbed={self.file}", *arguments])
