"""From an objective of your own to a journal's table: our NSGA-II and VNS beside pymoo's SMS-EMOA."""

from pathlib import Path

import numpy as np
from pymoo.algorithms.moo.sms import SMSEMOA

import paretoshop as ps


def machine_changes(schedule: ps.Schedule) -> int:
    """How often a job moves on to another machine."""
    rows = np.lexsort((schedule.operation_index, schedule.job_index))
    same_job = np.diff(schedule.job_index[rows]) == 0
    return int((same_job & (np.diff(schedule.machine_index[rows]) != 0)).sum())


plan = {
    "name": "Fewer moves between machines",
    "shops": ["kacem-4x5", "kacem-8x8"],
    "objectives": ["makespan", ps.Objective("moves", machine_changes)],
    "methods": [{"method": "nsga2", "parameters": {"population": 30}}, "vns", SMSEMOA(pop_size=30)],
    "control": "nsga2",
    "reference_point": {"makespan": 80, "moves": 20},
    "indicators": ["hypervolume"],
    "evaluations": 300,  # a paper would give each run far more, and take 30 seeds
    "seeds": 5,
    "figures": ["pdf"],
}

if __name__ == "__main__":
    study = ps.study(plan, "moves-study", workers=1)
    print(Path(study.folder, "tables", "journal.tex").read_text(encoding="utf-8"))
