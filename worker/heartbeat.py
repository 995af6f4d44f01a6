"""Keeps a claim alive from a thread, and stops the work when the claim should end."""

import contextvars
import logging
import os
import threading
import time
from typing import Self

from domain.control import Control
from domain.errors import TooLarge
from models.database import UNAVAILABLE, Database
from models.jobs import end_job
from models.settings import Settings
from models.steps import Claim, beat, finish, hand_back
from worker.problems import problem_of

BEAT_SECONDS = 0.5
FINISHING_SECONDS = 3
OBEYING_SECONDS = 4

log = logging.getLogger(__name__)


class Heartbeat:
    """When `leaving` is set, the work gets a moment to finish and is then handed back."""

    def __init__(
        self, database: Database, settings: Settings, claim: Claim, leaving: threading.Event
    ) -> None:
        self._database, self._settings, self._claim, self._leaving = database, settings, claim, leaving
        self._done, self._lapsed = threading.Event(), threading.Event()
        self._progress = 0.0
        self._began = time.monotonic()
        self._leave_by = float("inf")
        self.control = Control(self._note_progress, self._lapsed.is_set)

    def __enter__(self) -> Self:
        threading.Thread(target=contextvars.copy_context().run, args=[self._run], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def _note_progress(self, share: float) -> None:
        self._progress = min(max(self._progress, float(share)), 0.99)

    def _run(self) -> None:
        while not self._done.wait(BEAT_SECONDS):
            try:
                if not self._keep_claim():
                    break
            except UNAVAILABLE as error:
                log.warning("No heartbeat could be written: %s", error)
        self._lapsed.set()
        if not self._done.wait(OBEYING_SECONDS):
            # Compiled code cannot be interrupted. The pool starts another process.
            log.warning("The work did not stop when asked to, so its process ends.")
            os._exit(1)

    def _keep_claim(self) -> bool:
        now = time.monotonic()
        if self._leaving.is_set():
            self._leave_by = min(self._leave_by, now + FINISHING_SECONDS)
        with self._database.write() as connection:
            if now > self._leave_by:
                hand_back(connection, self._claim)
                return False
            if now - self._began > self._settings.job_seconds:
                if finish(connection, self._claim):
                    limit = f"{self._settings.job_seconds:g} s (RESTOCK_JOB_SECONDS)"
                    error = TooLarge(f"The job ran past the time limit of {limit}. Ask for less at once.")
                    end_job(connection, self._claim.job.id, "failed", problem_of(error).model_dump())
                return False
            return beat(connection, self._claim, self._progress)
