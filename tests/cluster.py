"""A real Dask cluster on loopback, with worker processes that are restarted when they die."""

import contextlib
import logging
import os
import time
from unittest import mock


@contextlib.contextmanager
def local_cluster(n_workers=2):
    """Yields a LocalCluster: pass its `scheduler_address` as `scheduler`."""
    from distributed import LocalCluster

    # Dask sets variables for its workers in this process. Without a host, it would look for its
    # own address by aiming a socket at a public one.
    with (
        mock.patch.dict(os.environ),
        LocalCluster(
            host="127.0.0.1",
            n_workers=n_workers,
            threads_per_worker=1,
            processes=True,
            memory_limit=0,
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=logging.CRITICAL,
        ) as cluster,
    ):
        yield cluster


def worker_pids(cluster):
    return [nanny.pid for nanny in cluster.workers.values()]


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)


def has_ended(pid):
    import psutil

    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
