"""Runs hopcache's simulator and live testbeds. docs/python.md is the manual."""

from ._program import Error
from ._results import Results
from ._simulate import simulate
from ._testbed import Testbed

__all__ = ["Error", "Results", "Testbed", "simulate"]
