"""Spreads a backfill's years over processes on this machine.

Unlike `ProcessPoolExecutor`, this loses only one year when a worker is killed, and its workers do
not outlive a killed parent.
"""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess

from pipelines.backfill.task import Task, run_year, sharing_cores
from pipelines.run.outcome import YearOutcome
from warehouse.store.layout import Partition, Warehouse

SECONDS_TO_STOP = 10


def run_in_workers(
    warehouse: Warehouse, tasks: Sequence[Task], workers: int
) -> Iterator[YearOutcome]:
    """Yield each year's outcome as it finishes."""
    at_once = min(workers, len(tasks))
    waiting = deque((sharing_cores(study, at_once), year) for study, year in tasks)
    processes: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, Task] = {}
    idle: list[Connection] = []
    try:
        while waiting or busy:
            while waiting and len(busy) < workers:
                pipe = idle.pop() if idle else _start_worker(warehouse, processes)
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # A dead worker is noticed when its answer is due.
                    pipe.send(busy[pipe])
            ready = wait(list(busy))
            for pipe in [each for each in busy if each in ready]:
                study, year = busy.pop(pipe)
                try:
                    outcome = pipe.recv()
                    idle.append(pipe)
                except (EOFError, OSError):
                    outcome = _died(Partition(study.name, year), processes[pipe])
                yield outcome
    finally:
        # Mid-year a worker may be killed like any run. An idle one is let go, to release its
        # libraries' semaphores: Python prints a warning about any that are left.
        for pipe in busy:
            processes[pipe].kill()
        for pipe in idle:
            pipe.close()
        for pipe, process in processes.items():
            process.join(SECONDS_TO_STOP if pipe in idle else 0)
            process.kill()
            process.join()


def _start_worker(warehouse: Warehouse, processes: dict[Connection, BaseProcess]) -> Connection:
    # A forked child would inherit the locks and thread pools of DuckDB and Arrow.
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    processes[ours] = context.Process(target=_work, args=(warehouse, theirs))
    processes[ours].start()
    theirs.close()
    return ours


def _died(partition: Partition, process: BaseProcess) -> YearOutcome:
    process.join(SECONDS_TO_STOP)
    return YearOutcome(
        partition,
        error=f"Its worker process died with status {process.exitcode}. "
        "If memory ran out, use fewer --workers.",
    )


def _work(warehouse: Warehouse, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, KeyboardInterrupt):
        while True:
            pipe.send(run_year(warehouse, *pipe.recv()))


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
