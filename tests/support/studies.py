"""A small study that can be held at a known run, and the processes around it."""

import subprocess
import sys
import time

import psutil

# With the file "hold" present, seed 2 says which process it is in, and waits there to be killed.
METHODS = """
import os, pathlib, time
import paretoshop as ps

def held(shop, objectives, seed, evaluations, folder):
    hold = pathlib.Path(folder, "hold")
    if seed == 2 and hold.exists():
        hold.write_text(str(os.getpid()))
        hold.rename(hold.with_name("held"))
        time.sleep(600)
    return ps.solve(shop, objectives, method="nsga2", seed=seed + 100, evaluations=evaluations)
"""
PLAN = """
shops = ["kacem-4x5", "speeds-4x2"]
methods = ["nsga2", {{ method = "methods.py:held", parameters = {{ folder = '{folder}' }} }}]
seeds = 3
evaluations = 400
figures = []
"""


def write_plan(folder):
    (folder / "methods.py").write_text(METHODS)
    (folder / "plan.toml").write_text(PLAN.format(folder=folder))
    return folder / "plan.toml"


def numbers(study):
    """Every table, without the column that the clock decides."""
    return {
        name: [{key: value for key, value in row.items() if key != "seconds"} for row in rows]
        for name, rows in study.tables.items()
    }


def start_paretoshop(*arguments):
    code = "import signal; signal.signal(2, signal.default_int_handler); import paretoshop.cli as c; c.main()"
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def eventually(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def held_process(folder):
    eventually((folder / "held").exists)
    process = psutil.Process(int((folder / "held").read_text()))
    (folder / "held").unlink()
    return process


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
