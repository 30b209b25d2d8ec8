"""Matplotlib figures.

A notebook passes its MPLBACKEND on to the commands that it runs, and Matplotlib refuses to load if that
backend is not installed beside it. Our figures use none.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
