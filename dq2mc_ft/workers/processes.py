"""Local workers: fresh interpreters, each fed through its own pipe.

multiprocessing would either fork, which is unsafe beside threads and absent on Windows, or run the
user's script again in each worker. Its pools also fail every task when one worker dies.
"""

import contextlib
import ctypes
import itertools
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import IO, Any, cast

from dq2mc_ft.errors import InputError
from dq2mc_ft.workers.task import Finished, WorkerDied, answer, pack

ATTEMPTS = 3
_PR_SET_PDEATHSIG = 1
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Ctrl-C is for the parent to handle. -P keeps the user's folder from shadowing a module.
_COMMAND = (
    "-P",
    "-c",
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    f"sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()",
)


class _Worker:
    """One process, started on demand and again after its death."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._retired = False
        self._lock = threading.Lock()

    def run(self, index: int, request: bytes) -> Finished[Any]:
        for _ in range(ATTEMPTS):
            with self._lock:
                if self._retired:
                    break
                process = self._process = self._process or _start()
            requests, replies = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
            try:
                pickle.dump((index, request), requests)
                requests.flush()
                reply = pickle.load(replies)
            except (OSError, EOFError, pickle.UnpicklingError):
                self.reap()
            else:
                return pickle.loads(reply)
        return Finished(index, error=WorkerDied())

    def retire(self) -> None:
        """Interrupt `run`, from another thread."""
        with self._lock:
            self._retired = True
            if self._process:
                self._process.kill()

    def reap(self) -> None:
        with self._lock:
            if self._process:
                with contextlib.suppress(OSError), self._process as process:
                    process.kill()
                self._process = None


def _start() -> "subprocess.Popen[bytes]":
    try:
        return subprocess.Popen(
            [sys.executable, *_COMMAND, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **_ONE_THREAD},
        )
    except OSError as error:
        raise InputError(f"Cannot start a worker: {error.strerror}. Use fewer workers.") from None


def run_in_processes(
    function: Callable[[Any], Any], tasks: Iterator[tuple[int, Any]], count: int
) -> Generator[Finished[Any], None, None]:
    workers = [_Worker() for _ in range(count)]
    idle = list(workers)
    running: dict[Future[Finished[Any]], _Worker] = {}
    threads = ThreadPoolExecutor(count)
    finished: list[Finished[Any]] = []
    try:
        while True:
            for index, task in itertools.islice(tasks, len(idle)):
                worker = idle.pop()
                running[threads.submit(worker.run, index, pack(function, task))] = worker
            # Only now, so that the workers are busy while the caller is.
            yield from finished
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            idle.extend(running.pop(future) for future in done)
            finished = [future.result() for future in done]
    finally:
        for worker in workers:
            worker.retire()
        threads.shutdown()
        for worker in workers:
            worker.reap()


def serve() -> None:
    """The life of a worker: answer requests until the parent closes the pipe or dies."""
    if sys.platform == "linux":  # This works even while compiled code holds the GIL.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a task prints must not mix with the replies.
    inbox: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                inbox.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    with contextlib.suppress(BrokenPipeError):
        while True:
            reply = answer(*inbox.get())
            sys.stdout.flush()
            pickle.dump(reply, replies)
            replies.flush()
