"""One task: how it is run, and how its outcome travels between processes."""

import functools
import pickle
import sys
import traceback
from collections.abc import Callable
from typing import Any, Generic, TypeVar, cast

from attrs import frozen
from threadpoolctl import ThreadpoolController

from dq2mc_ft.errors import InputError

Result = TypeVar("Result")


class WorkerDied(InputError):
    """A task took its worker down every time that it was tried."""

    def __str__(self) -> str:
        return (
            "The worker died in every attempt at this task, perhaps for lack of memory: "
            "use fewer workers or a smaller problem."
        )


@frozen
class Finished(Generic[Result]):
    """The outcome of the task at `index`: its value, or the exception that it raised."""

    index: int
    value: Result | None = None
    error: Exception | None = None

    def result(self) -> Result:
        """The value. The task's exception is raised if there is one."""
        if self.error is not None:
            raise self.error
        return cast(Result, self.value)


@functools.lru_cache(maxsize=1)
def _thread_pools(n_modules: int) -> ThreadpoolController:
    """The search for BLAS libraries takes milliseconds, so it is repeated only after an import."""
    return ThreadpoolController()


def attempt(function: Callable[[Any], Result], index: int, task: Any) -> Finished[Result]:
    """Run a task with one BLAS thread, so that it rounds alike wherever it runs."""
    try:
        with _thread_pools(len(sys.modules)).limit(limits=1):
            return Finished(index, function(task))
    except Exception as error:
        return Finished(index, error=error)


def pack(function: Callable[[Any], Any], task: Any) -> bytes:
    return pickle.dumps((function, task))


def answer(index: int, request: bytes) -> bytes:
    """The pickled outcome of a packed task. Whatever goes wrong becomes that task's failure."""
    try:
        function, task = pickle.loads(request)
        return pickle.dumps(Finished(index, attempt(function, index, task).result()))
    except Exception as error:
        error.add_note("In a worker:\n" + traceback.format_exc())
        return pickle.dumps(Finished(index, error=_portable(error)))


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
