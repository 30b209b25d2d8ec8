"""Calls in child processes, so that a crash ends one call and no other.

A child serves one call after another, and so imports the solvers once. It ends, with everything that it
started, as soon as its parent's pipe closes: no process outlives a parent that was killed.

Pebble and loky cannot do this: they build on `multiprocessing`, which may start no child in a Dask worker,
as that is a daemon.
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

import psutil

_IDLE_SECONDS = 30  # on a cluster, nobody dismisses the children of a client that was killed
_BOOT = "import sys; sys.path[:] = sys.argv[1:]; from paretoshop.cluster.isolation import serve; serve()"
Child = subprocess.Popen[bytes]

_lock = threading.RLock()
_owners: dict[Child, str] = {}
_idle: set[Child] = set()
_dismissed: set[str] = set()


class CrashError(Exception):
    """The child process died during a call."""


def call_isolated(owner: str, work: bytes) -> bytes:
    """Run a pickled function without arguments in one of this owner's children, and pickle its answer."""
    child = _child_for(owner)
    assert child.stdin and child.stdout
    try:
        _send(work, child.stdin)
        reply: bytes = pickle.load(child.stdout)
    except (EOFError, OSError, ValueError, pickle.UnpicklingError):
        with suppress(subprocess.TimeoutExpired):
            child.wait(1)
        _end(child)
        cause = signal.strsignal(-code) if (code := child.wait()) < 0 else f"exit status {code}"
        raise CrashError(f"its process died ({cause})") from None
    with _lock:
        _idle.update({child} & _owners.keys())
    return reply


def dismiss(owner: str) -> None:
    """End this owner's children, busy or not, and start no more."""
    with _lock:
        _dismissed.add(owner)
        for child in [child for child in _owners if _owners[child] == owner]:
            _end(child)


def _child_for(owner: str) -> Child:
    with _lock:
        if owner in _dismissed:
            raise CrashError("it was called off")
        for child in list(_idle):
            if child.poll() is not None:
                _end(child)
            elif _owners[child] == owner:
                _idle.remove(child)
                return child
        # In a session of its own, it does not get the terminal's Ctrl-C: the parent decides.
        command = [sys.executable, "-c", _BOOT, *map(str, sys.path)]
        child = Child(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        _owners[child] = owner
        return child


def _end(child: Child) -> None:
    with _lock:
        if _owners.pop(child, None) is not None:
            with suppress(OSError), child:  # closes the pipes, and waits
                if child not in _idle or child.poll() is None:  # else its id may be another process's by now
                    _kill_group(child.pid)
            _idle.discard(child)


def serve() -> None:
    """The life of a child."""
    # Windows has no sessions, so a console's Ctrl-C comes here too, and would cut a run short.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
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
    with suppress(queue.Empty):
        while True:
            reply = pickle.dumps(pickle.loads(inbox.get(timeout=_IDLE_SECONDS))())
            sys.stdout.flush()
            _send(reply, replies)
    _kill_group(os.getpid())


def _send(message: bytes, pipe: IO[Any]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        if sys.platform == "win32":
            with suppress(psutil.Error):  # in a virtual environment, the leader is only a launcher
                for member in psutil.Process(leader).children(recursive=True):
                    with suppress(psutil.Error):
                        member.kill()
            os.kill(leader, signal.SIGTERM)
        else:
            os.killpg(leader, signal.SIGKILL)
