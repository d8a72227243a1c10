"""The time, in UTC and without a zone as the warehouse stores it, and a limit on the time that a call takes."""

from collections.abc import Callable
from concurrent.futures import Future
from datetime import UTC, date, datetime
from threading import Thread
from typing import TypeVar

_Result = TypeVar("_Result")


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def today() -> date:
    return now().date()


def within(seconds: float, call: Callable[[], _Result]) -> _Result:
    """For a call that has no sure time-out of its own. One that is late raises `TimeoutError`, and is left running."""
    outcome: Future[_Result] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    (thread := Thread(target=run, daemon=True)).start()
    thread.join(seconds)
    if not outcome.done():
        raise TimeoutError(f"there was no answer within {seconds:g} seconds")
    return outcome.result()
