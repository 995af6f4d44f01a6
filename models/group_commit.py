"""Group commit for SQLite: writes that wait together share one transaction, and so one sync to disk."""

import contextvars
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, TypeVar

from sqlalchemy import Connection
from sqlalchemy.exc import TimeoutError as WaitTimeout

GROUP_SECONDS = 0.05

Value = TypeVar("Value")
Work = Callable[[Connection], Value]


class GroupCommit:
    """Each write has a savepoint, so it is stored whole or not at all. None returns before the commit."""

    def __init__(
        self, transaction: Callable[[], AbstractContextManager[Connection]], patience: float
    ) -> None:
        self._transaction, self._patience = transaction, patience
        self._waiting: deque[tuple[Work[Any], Future[Any]]] = deque()
        self._thread = ThreadPoolExecutor(1, "group-commit")

    def run(self, work: Work[Value]) -> Value:
        future: Future[Value] = Future()
        context = contextvars.copy_context()
        self._waiting.append((lambda connection: context.run(work, connection), future))
        self._thread.submit(self._commit_a_group)
        if not wait([future], self._patience).done and future.cancel():
            raise WaitTimeout("another write is taking too long")
        return future.result()

    def _commit_a_group(self) -> None:
        while self._waiting and self._waiting[0][1].cancelled():
            self._waiting.popleft()
        if not self._waiting:
            return
        reports: list[Callable[[], None]] = []
        started: list[Future[Any]] = []
        try:
            with self._transaction() as connection:
                deadline = time.monotonic() + GROUP_SECONDS
                while self._waiting and not (started and time.monotonic() > deadline):
                    work, future = self._waiting.popleft()
                    if future.set_running_or_notify_cancel():
                        started.append(future)
                        reports.append(_attempt(connection, work, future))
        except Exception as error:
            # If the transaction could not begin, the oldest write is told, and the next tries again.
            for future in started or self._take_the_oldest():
                future.set_exception(error)
        else:
            for report in reports:
                report()

    def _take_the_oldest(self) -> list[Future[Any]]:
        futures = [self._waiting.popleft()[1]] if self._waiting else []
        return [future for future in futures if future.set_running_or_notify_cancel()]


def _attempt(connection: Connection, work: Work[Value], future: Future[Value]) -> Callable[[], None]:
    """Run the work in a savepoint. Returns what reports its outcome."""
    connection.exec_driver_sql("SAVEPOINT one_write")
    try:
        report = partial(future.set_result, work(connection))
    except Exception as error:
        # This fails, and the group with it, if the error has ended the transaction, as a full disk may.
        connection.exec_driver_sql("ROLLBACK TO one_write")
        report = partial(future.set_exception, error)
    connection.exec_driver_sql("RELEASE one_write")
    return report
