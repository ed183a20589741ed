"""A progress bar on standard error, for a terminal and for work that lasts."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Progress = Callable[[str, int, int | None], None]

DELAY_SECONDS = 0.7


@contextmanager
def progress_bar(first_stage: str) -> Iterator[Progress | None]:
    """Give a callback `(stage, done, total)`, or None if standard error is no terminal. The bar leaves no trace."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield None
        return
    bar = _Bar(first_stage)
    timer = threading.Timer(DELAY_SECONDS, bar.show)  # A timer, because one long step reports nothing for a while.
    timer.start()
    try:
        yield bar.update
    finally:
        timer.cancel()
        timer.join()
        bar.hide()


class _Bar:
    def __init__(self, stage: str) -> None:
        self.lock = threading.Lock()
        self.state: tuple[str, int, int | None] = (stage, 0, None)
        self.display: Any = None
        self.task: Any = None

    def update(self, stage: str, done: int, total: int | None) -> None:
        with self.lock:
            earlier, self.state = self.state, (stage, done, total)
            if self.display is None:
                return
            if (stage, total) == (earlier[0], earlier[2]):
                self.display.update(self.task, completed=done)
            else:
                self.display.remove_task(self.task)
                self._add_task()

    def show(self) -> None:
        from rich import progress
        from rich.console import Console

        display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        with self.lock:
            self.display = display
            self._add_task()
            display.start()

    def hide(self) -> None:
        if self.display is not None:
            self.display.stop()

    def _add_task(self) -> None:
        from certkit.report.text import printable

        stage, done, total = self.state
        self.task = self.display.add_task(printable(stage), completed=done, total=total)
