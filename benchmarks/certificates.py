"""Certify each small bundled case, and see that a front that lacks a point is refuted.

python benchmarks/certificates.py
"""

import contextlib
import io
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import paretoshop as ps
from paretoshop.certificates import check

CASES = dict.fromkeys(
    ["kacem-4x5", "kacem-8x8", "kacem-10x10", "speeds-4x2", "nanjing-4", "flow-6x2x2", "flow-8x2x3"]
) | {"workshop": "makespan,energy"}


def is_confirmed(result):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        ps.certify(result, folder)
        try:
            return bool(check.check(Path(folder), []))
        except check.RefutedError:
            return False


if __name__ == "__main__":
    print("| Case | Points | Confirmed | CPU seconds | Without one point |\n|---|--:|---|--:|---|")
    for name, objectives in CASES.items():
        result = ps.solve(name, objectives, time_limit=600, method="cpsat", workers=1)
        began = time.process_time()
        whole, seconds = is_confirmed(result), time.process_time() - began
        short = is_confirmed(replace(result, points=result.points[1:]))
        print(f"| {name} | {len(result.points)} | {whole} | {seconds:.1f} | {short} |", flush=True)
