"""Shows a run on standard error: a bar in a terminal, plain lines in a log."""

import time

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn

from pipelines.run.partition_run import RunObserver
from warehouse.store.record import StepRecord
from warehouse.wording import counted

LOG_INTERVAL_SECONDS = 10


class TerminalProgress(RunObserver):
    def __init__(self, title: str, show_left_out: bool = True) -> None:
        self._title, self._show_left_out = title, show_left_out
        self._console = Console(
            stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True
        )
        self._bar = Progress(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=24),
            TimeElapsedColumn(),
            TextColumn("{task.fields[note]}", markup=False),
            console=self._console,
            transient=True,
            redirect_stdout=False,
        )
        self._task: TaskID | None = None
        self._step = ""
        self._logged_at = 0.0
        self._left_out = 0

    def __enter__(self) -> "TerminalProgress":
        self._console.print(f"Running {self._title}", style="bold")
        if self._console.is_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._bar.stop()
        if self._left_out and self._show_left_out:
            steps = counted(self._left_out, "other step")
            self._console.print(f"  {steps} left out; the step_status view says why", style="dim")

    def started(self, step: str) -> None:
        self._clear()
        self._step, self._logged_at = step, time.monotonic()
        self._task = self._bar.add_task(step, total=None, note="")

    def progress(self, done: float, total: float | None, note: str) -> None:
        if self._task is not None:
            self._bar.update(self._task, completed=done, total=total, note=note)
        if (
            not self._console.is_terminal
            and time.monotonic() - self._logged_at > LOG_INTERVAL_SECONDS
        ):
            self._logged_at = time.monotonic()
            count = f"{done:g} of {total:g}" if total else f"{done:g}"
            self._console.print(f"  {self._step}: {count} {note}".rstrip())

    def note(self, message: str) -> None:
        self._console.print(f"Note: {message}", style="dim")

    def warning(self, message: str) -> None:
        self._console.print(f"Warning: {message}", style="yellow")

    def finished(self, record: StepRecord, reused: bool) -> None:
        self._clear()
        if record.left_out:
            self._left_out += 1
        elif reused or record.reused_from:
            how = "up to date" if reused else f"reused from {record.reused_from}"
            self._console.print(f"  {record.step}: {how}")
        else:
            self._console.print(f"  {record.step}: done in {record.seconds:.1f} s")
        # Old results keep their warnings.
        for message in record.warnings if reused or record.reused_from else ():
            self.warning(message)

    def _clear(self) -> None:
        if self._task is not None:
            self._bar.remove_task(self._task)
            self._task = None
