"""Spreads work over this machine's cores or a Dask cluster. Results come back in the order of their tasks."""

import importlib
import multiprocessing
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from pathlib import Path
from typing import TypeVar

import attrs

from waterfall_dsl.analysis.request import Request
from waterfall_dsl.core.diagnostics import Diagnostic, InputError, Source, refuse
from waterfall_dsl.core.progress import Progress
from waterfall_dsl.frontend.reader import read_deal, read_value
from waterfall_dsl.model.deal import Deal
from waterfall_dsl.tables.inputs import TablePath

Task = TypeVar("Task")
Done = TypeVar("Done")
_SECONDS_TO_CONNECT = 10


@attrs.frozen
class Job:
    """A deal and a request as plain text, which any worker can read for itself."""

    title: str
    file: str
    text: str
    folder: Path | None
    scenario: str
    inputs: tuple[tuple[str, str], ...] = ()
    tape: TablePath | None = None

    def read(self) -> tuple[Deal, Request]:
        deal = read_deal(Source(self.file, self.text), self.folder).require()
        overrides = {name: read_value(deal, name, value) for name, value in self.inputs}
        return deal, Request(self.scenario, None, self.tape, overrides)


def _attempt(work: Callable[[Task], Done], task: Task) -> tuple[Done | None, Sequence[Diagnostic]]:
    """A fault in the input comes back as data, to be raised again in the process that asked."""
    try:
        return work(task), ()
    except InputError as fault:
        return None, fault.diagnostics


@attrs.frozen
class Workers:
    """`jobs` of 0 means every core."""

    jobs: int = 1
    scheduler: str | None = None
    progress: Progress = iter

    def map(self, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[Done]:
        attempts = self._attempts(partial(_attempt, work), tasks)
        try:
            for _ in self.progress(tasks):
                done, faults = next(attempts)
                if done is None:
                    raise InputError(*faults)
                yield done
        finally:
            attempts.close()

    def _attempts(self, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Generator[Done, None, None]:
        cores = min(self.jobs or os.cpu_count() or 1, len(tasks))
        if self.scheduler:
            yield from _on_cluster(self.scheduler, work, tasks)
        elif cores <= 1:
            yield from map(work, tasks)
        else:
            pool = ProcessPoolExecutor(cores, multiprocessing.get_context("spawn"))
            try:
                yield from pool.map(work, tasks)
            except BrokenProcessPool:
                hint = 'Use fewer jobs if memory is short. A script needs `if __name__ == "__main__":` round its work.'
                raise refuse("cluster", "a worker stopped before it had finished", "--jobs", hint) from None
            finally:
                pool.shutdown(cancel_futures=True)


def _on_cluster(address: str, work: Callable[[Task], Done], tasks: Sequence[Task]) -> Iterator[Done]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise refuse(
            "missing-extra", "Dask is not installed", "--scheduler", 'Install the extra: pip install ".[dask]".'
        ) from None
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as fault:
        hint = "Check the address, such as tcp://127.0.0.1:8786, and that the scheduler is running."
        raise refuse("cluster", f"cannot reach a scheduler: {fault}", address, hint) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_SECONDS_TO_CONNECT)
            for future in client.map(work, tasks, pure=False):
                yield future.result()
        except (TimeoutError, CancelledError, distributed.KilledWorker, ImportError) as fault:
            hint = "It needs a running worker with the same release of waterfall-dsl."
            raise refuse("cluster", f"the cluster did not do the work: {fault}", address, hint) from None
