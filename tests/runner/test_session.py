import threading
from types import SimpleNamespace

import snakemake.api  # noqa: F401 - its other modules import each other in a circle without it

from variolab.runner.session import wake_once


def test_many_requests_wake_the_scheduler_once_and_a_later_one_again(monkeypatch):
    pending = []
    scheduler = SimpleNamespace(_open_jobs=threading.Semaphore(0))
    monkeypatch.setattr(
        threading, "Timer", lambda delay, wake: SimpleNamespace(start=lambda: pending.append(wake))
    )
    for _ in range(2):
        for _ in range(50):
            wake_once(scheduler, 1)
        pending.pop()()
        assert not pending and scheduler._open_jobs.acquire(blocking=False)
