"""Calls in child processes, so that a crash ends one call and no other.

A child serves one call after another, and so imports the solvers once. It ends, with everything that it
started, as soon as its parent's pipe closes: no process outlives a parent that was killed.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

_IDLE_SECONDS = 30
_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from paretoshop.cluster.isolation import serve; serve()"


class CrashError(Exception):
    """The child process died during a call."""


class _Child:
    def __init__(self, owner: str) -> None:
        self.owner = owner
        self.idle: threading.Timer | None = None
        # In a session of its own, it does not get the terminal's Ctrl-C: the parent decides.
        self.process = subprocess.Popen(
            [sys.executable, "-c", _BOOT, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )

    def call(self, work: bytes) -> bytes:
        assert self.process.stdin and self.process.stdout
        try:
            _send(work, self.process.stdin)
            reply: bytes = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(1)
            self.end()
            code = self.process.returncode
            cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
            raise CrashError(f"its process died ({cause})") from None
        return reply

    def end(self) -> None:
        with _lock:
            if self not in _children:
                return
            _children.remove(self)
        if self.idle:
            self.idle.cancel()
        _kill_group(self.process.pid)
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                assert pipe
                pipe.close()

    def end_if_idle(self) -> None:
        with _lock:
            if self.idle is threading.current_thread():
                self.end()


_lock = threading.RLock()
_children: list[_Child] = []
_dismissed: set[str] = set()


def call_isolated(owner: str, work: bytes) -> bytes:
    """Run a pickled function without arguments in one of this owner's children, and pickle its answer."""
    with _lock:
        if owner in _dismissed:
            raise CrashError("it was called off")
        child = next((child for child in _children if child.owner == owner and child.idle), None)
        if child is None:
            _children.append(child := _Child(owner))
        elif child.idle:
            child.idle.cancel()
            child.idle = None
    reply = child.call(work)
    with _lock:
        # On a cluster, nobody dismisses the children of a client that was killed.
        child.idle = threading.Timer(_IDLE_SECONDS, child.end_if_idle)
        child.idle.daemon = True
        child.idle.start()
    return reply


def dismiss(owner: str) -> None:
    """End this owner's children, busy or not, and start no more."""
    with _lock:
        _dismissed.add(owner)
        children = [child for child in _children if child.owner == owner]
    for child in children:
        child.end()


def serve() -> None:
    """The life of a child."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A user's method may print or read, and must not touch the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if hasattr(os, "register_at_fork"):
        # A forked helper that held the pipe open would hide this process's death from the parent.
        os.register_at_fork(after_in_child=replies.close)
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            _kill_group(os.getpid())

    threading.Thread(target=listen, daemon=True).start()
    while True:
        reply = pickle.dumps(pickle.loads(inbox.get())())
        sys.stdout.flush()
        _send(reply, replies)


def _send(message: bytes, pipe: IO[Any]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            os.kill(leader, signal.SIGTERM)
        else:
            os.killpg(leader, signal.SIGKILL)
