"""One CP-SAT solve, in a thread or in a child process. The child runs this file as a script.

So that it starts quickly, the file imports nothing of paretoshop.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from typing import IO

import psutil
from ortools.sat.python.cp_model_helper import CpModelProto, CpSolverResponse, SatParameters, SolveWrapper

_MEMORY_PER_THREAD = 2**30  # bytes; ten times what the search of a small model takes
_MEMORY_PER_CHARACTER = 100  # of the model's text, likewise


class ThreadSolve:
    """It costs nothing to start, but a solver that does not stop can only be left behind."""

    def __init__(self, model: CpModelProto, settings: SatParameters) -> None:
        self.finished, self._response, self._solver = threading.Event(), CpSolverResponse(), SolveWrapper()
        self._solver.set_parameters(settings)
        threading.Thread(target=self._solve, args=[model], name="paretoshop-cpsat", daemon=True).start()

    def stop(self) -> None:
        self._solver.stop_search()

    def is_out_of_memory(self) -> bool:
        return False

    def close(self) -> CpSolverResponse:
        self.stop()
        return self._response

    def _solve(self, model: CpModelProto) -> None:
        try:
            self._response = self._solver.solve(model)  # type: ignore[no-untyped-call]
        finally:
            self.finished.set()


class ProcessSolve:
    """A child that has answered serves the next solve too. It ends when this process does."""

    _idle: "queue.SimpleQueue[subprocess.Popen[bytes]]" = queue.SimpleQueue()

    def __init__(self, model: CpModelProto, settings: SatParameters) -> None:
        try:
            self._child = self._idle.get_nowait()
        except queue.Empty:
            command = [sys.executable, "-P", __file__]
            self._child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self.finished, self._sent, self._reply, text = threading.Event(), False, None, str(model)
        self._memory = _MEMORY_PER_THREAD * settings.num_workers + _MEMORY_PER_CHARACTER * len(text)
        request = text, str(settings)
        threading.Thread(target=self._solve, args=[request], name="paretoshop-cpsat", daemon=True).start()

    def stop(self) -> None:
        if self._sent:
            with contextlib.suppress(OSError):
                _send(None, self._child.stdin)

    def is_out_of_memory(self) -> bool:
        try:
            return bool(sum(each.memory_info().rss for each in self._processes()) > self._memory)
        except psutil.Error:
            return False

    def close(self) -> CpSolverResponse:
        response = CpSolverResponse()
        if self._reply is None:
            with contextlib.suppress(psutil.Error):
                for process in reversed(self._processes()):
                    process.kill()
            self._child.kill()
            self.finished.wait()
            with contextlib.suppress(OSError):
                self._child.communicate()
        else:
            response.parse_text_format(self._reply)
            self._idle.put(self._child)
        return response

    def _processes(self) -> list[psutil.Process]:
        """In a virtual environment on Windows, the child is only a launcher of the real Python."""
        child = psutil.Process(self._child.pid)
        return [child, *child.children(recursive=True)]

    def _solve(self, request: tuple[str, str]) -> None:
        assert self._child.stdout
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):  # the child has died
            _send(request, self._child.stdin)
            self._sent = True
            self._reply = pickle.load(self._child.stdout)
        self.finished.set()


def _send(message: object, pipe: IO[bytes] | None) -> None:
    assert pipe
    pickle.dump(message, pipe)
    pipe.flush()


def _serve() -> None:
    """Solve each request. None stops the solve under way."""

    def result(solve: ThreadSolve) -> None:
        solve.finished.wait()
        _send(str(solve.close()), sys.stdout.buffer)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    try:
        while True:
            if request := pickle.load(sys.stdin.buffer):
                model, settings = CpModelProto(), SatParameters()
                model.parse_text_format(request[0])
                settings.parse_text_format(request[1])
                solve = ThreadSolve(model, settings)
                threading.Thread(target=result, args=[solve]).start()
            else:
                solve.stop()
    finally:
        os._exit(0)  # the parent has gone, and a running solver must not outlive it


if hasattr(os, "register_at_fork"):  # a forked copy of this process needs children of its own
    os.register_at_fork(after_in_child=lambda: setattr(ProcessSolve, "_idle", queue.SimpleQueue()))
if __name__ == "__main__":
    _serve()
