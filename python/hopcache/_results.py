"""The results of a simulation or a replay, as DataFrames."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any

import pandas as pd

Row = Mapping[str, Any]


class Results:
    """In each DataFrame, `label` and the swept keys say which result a row belongs to."""

    def __init__(self, document: Row, printed: str, list_requests: Callable[[], pd.DataFrame]) -> None:
        #: All that `--json` has given.
        self.json = document
        #: What was skipped or assumed, and any faults.
        self.notes: list[str] = document["notes"]
        #: The program's standard error, which has what heuristics have printed.
        self.printed = printed
        self._list_requests = list_requests

    @cached_property
    def results(self) -> pd.DataFrame:
        """A row for each heuristic at each point of the sweep, with every figure."""
        def figures(result: Row) -> list[Row]:
            row = {key: value for key, value in result.items() if not isinstance(value, (dict, list))}
            for name, summary in result["observed"].items():
                row.update({f"observed.{name}.{key}": value for key, value in summary.items()})
            row.update({f"{key}_ci95": value for key, value in result.get("ci95", {}).items()})
            row.update({f"optimum_{key}": value for key, value in result.get("optimum", {}).items()})
            return [row]
        return self._table(figures)

    @cached_property
    def nodes(self) -> pd.DataFrame:
        """Of the first seed, as `links` is."""
        return self._table(itemgetter("nodes"))

    @cached_property
    def links(self) -> pd.DataFrame:
        return self._table(itemgetter("links"))

    @cached_property
    def timeline(self) -> pd.DataFrame:
        return self._table(itemgetter("timeline"))

    @cached_property
    def percentiles(self) -> pd.DataFrame:
        """A row for each `percent` from 0 to 100, with `latency_ms` and each `observed.NAME`."""
        return self._table(lambda result: [
            {"percent": percent, **{name: values[percent] for name, values in result["percentiles"].items()}}
            for percent in range(101)])

    @cached_property
    def requests(self) -> pd.DataFrame:
        """A row for each request after the warm-up."""
        return self._list_requests()

    def _table(self, rows_of: Callable[[Row], Iterable[Row]]) -> pd.DataFrame:
        rows = [{"label": result["label"], **row, **result["point"]}
                for result in self.json["results"] for row in rows_of(result)]
        return with_swept_numbers(pd.DataFrame(rows), self.json["sweep"])


def with_swept_numbers(frame: pd.DataFrame, keys: Iterable[str]) -> pd.DataFrame:
    """A swept key whose values are all numbers gets a numeric column."""
    for key in keys:
        numbers = pd.to_numeric(frame[key], errors="coerce")
        if numbers.notna().all() and key != "trace.file":
            frame[key] = numbers
    return frame


def read_requests(path: Path, swept: Iterable[str] = ()) -> pd.DataFrame:
    texts = ["label", "client", "object", "outcome", "answered_by", *swept]
    frame = pd.read_csv(path, dtype={"hops": "Int64", **dict.fromkeys(texts, "str")}, keep_default_na=False,
                        na_values={"hops": [""], "answered_by": [""]})
    for name in texts:
        # The file keeps a spreadsheet from taking such text for a formula.
        frame[name] = frame[name].str.replace(r"^'(?=[-=+@\t\r])", "", regex=True)
    return with_swept_numbers(frame, swept)
