"""Prove the known fronts by MILP, and time it beside CP-SAT: python benchmarks/milp_fronts.py [CASE...]"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np

import paretoshop as ps

FRONTS = Path(__file__).parents[1] / "tests" / "data" / "fronts.json"
CASES = ["kacem-4x5", "speeds-4x2", "nanjing-4", "flow-6x2x2"]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="bundled cases whose front is on file")
    parser.add_argument("--time-limit", type=float, default=300, help="seconds for each solve")
    arguments = parser.parse_args()
    print("| Case | Method | Points | Known front, proved | Seconds | CPU seconds | × CP-SAT |")
    print("|---|---|--:|---|--:|--:|--:|")
    failures = 0
    for entry in json.loads(FRONTS.read_text()):
        if (name := Path(entry["shop"]).stem) in arguments.cases:
            failures += compare(name, entry["objectives"], np.array(entry["points"]), arguments.time_limit)
    return int(failures > 0)


def compare(name: str, objectives: list[str], known: np.ndarray, time_limit: float) -> int:
    shop, failures, peer_seconds = ps.case(name), 0, None
    for formulation in [None, "fjsp", *(["hfs-lb"] if shop.buffers else [])]:
        method, parameters = ("milp", {"formulation": formulation}) if formulation else ("cpsat", None)
        began = time.process_time()
        result = ps.solve(shop, objectives, method=method, parameters=parameters, time_limit=time_limit)
        cpu, seconds = time.process_time() - began, result.stats["seconds"]
        peer_seconds = peer_seconds or seconds
        same = result.values.shape == known.shape and np.allclose(result.values, known, rtol=0, atol=1e-6)
        proved = same and result.status == "complete"
        failures += not proved
        print(
            f"| {name} | {method} {formulation or ''} | {len(result.points)} | {'yes' if proved else 'NO'} "
            f"| {seconds:.1f} | {cpu:.1f} | {seconds / peer_seconds:.1f} |",
            flush=True,
        )
    return failures


if __name__ == "__main__":
    sys.exit(main())
