"""Finds the program and runs it."""

from __future__ import annotations

import os
import shutil
import subprocess
from collections.abc import Iterable, Mapping, Sequence


class Error(Exception):
    """The program has refused or failed. The message is the program's own."""


def program() -> str:
    name = os.environ.get("HOPCACHE_PROGRAM", "hopcache")
    found = shutil.which(name)
    if found is None:
        raise Error(f"cannot find the program '{name}'; put hopcache on PATH, or name it in HOPCACHE_PROGRAM")
    return found


def run(arguments: Sequence[str]) -> subprocess.CompletedProcess[str]:
    done = subprocess.run(
        [program(), *arguments], stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8",
        errors="replace")
    if done.returncode != 0:
        raise Error(done.stderr.strip() or f"hopcache {arguments[0]} has ended with status {done.returncode}")
    return done


def as_text(value: object) -> str:
    """A value as the command line has it. A list has commas between its members."""
    if isinstance(value, (str, os.PathLike)):
        return os.fsdecode(value)
    if isinstance(value, Iterable):
        return ",".join(as_text(member) for member in value)
    # NumPy's numbers and truth values become Python's.
    value = getattr(value, "item", lambda: value)()
    if isinstance(value, bool):
        return str(value).lower()
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def pairs(flag: str, values: Mapping[str, object] | None, prefix: str = "") -> list[str]:
    """Such as ["--with=trace.ttl=1min"]. A mapping inside adds its keys to its own, and None is left out."""
    arguments = []
    for key, value in (values or {}).items():
        if isinstance(value, Mapping):
            arguments += pairs(flag, value, f"{prefix}{key}.")
        elif value is not None:
            arguments.append(f"{flag}={prefix}{key}={as_text(value)}")
    return arguments
