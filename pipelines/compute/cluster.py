"""A Dask cluster as the workers. The shards themselves travel as files, not through its scheduler."""

import hashlib
import platform
import secrets
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from lgd_models.threads import side_by_side
from pipelines import versions
from pipelines.compute import shards
from pipelines.compute.scheduler import SAME_RELEASE, Scheduler
from pipelines.compute.workers import Result, Task, Workers
from pipelines.errors import ClusterError
from pipelines.settings import Compute
from warehouse.working.object_store import ObjectStore
from warehouse.working.pieces import Piece, Storage, Store

_SIGN = "sign.txt"


class Cluster(Workers):
    """It connects when it first has a task, so a refresh that changes no sharded table or fit needs no cluster."""

    def __init__(self, home: Store, settings: Compute) -> None:
        super().__init__(home, settings)
        self.store = _shared(home, settings.shared_storage)
        self._settings, self._token = settings, secrets.token_hex(16).encode()
        self._scheduler: Scheduler | None = None
        self._failure: ClusterError | None = None
        self._sent: set[str] | None = None
        """What the shared storage holds; None until it is first used."""

    def each(self, function: Callable[[Task], Result], tasks: Sequence[Task], segments: int = 0) -> list[Result]:
        if not tasks:
            return []
        with self._explaining():
            self._prepare_storage()
            checked = partial(_on_a_matching_worker, _identity(), self.store, self._token, function)
            self._scheduler = self._scheduler or Scheduler(str(self._settings.scheduler), self._settings.wait_seconds)
            name = getattr(function, "func", function).__name__.strip("_")
            return self._scheduler.run(name, [partial(checked, task) for task in tasks])

    def each_shard(self, function: Callable[[Task], Result], tasks: Sequence[Task]) -> list[Result]:
        return self.each(function, tasks)

    def send(self, pieces: Iterable[Piece]) -> None:
        if self.store is not self.home:
            with self._explaining():
                sent = self._prepare_storage()
                missing = list({piece.name for piece in pieces} - sent)
                side_by_side(lambda name: self.store.save(name, self.home.load(name)), missing, self._at_once)
                sent.update(missing)

    def fetch(self, pieces: Iterable[Piece]) -> None:
        def fetch(piece: Piece) -> None:
            if not piece.is_in(data := self.store.load(piece.name)):
                raise ClusterError(f"{piece.name} came back damaged from {self._where}. Refresh again.")
            self.home.save(piece.name, data)

        if self.store is not self.home and self._sent is not None:
            with self._explaining():
                missing = [piece for piece in pieces if not self.home.is_sound(piece)]
                side_by_side(fetch, missing, self._at_once)
                self._sent.update(piece.name for piece in missing)

    def close(self) -> None:
        super().close()
        if self._scheduler:
            self._scheduler.close()
        if self._sent is not None and self.store is not self.home:
            with suppress(OSError):  # the next refresh clears it
                self.store.remove("")

    @property
    def _where(self) -> str:
        return self._settings.shared_storage or str(self.home.root)

    def _prepare_storage(self) -> set[str]:
        if self._sent is None:
            try:
                if self.store is not self.home:
                    self.store.remove("")
                self.store.save(_SIGN, self._token)
            except (OSError, ValueError) as error:
                raise ClusterError(f"Cannot write to {self._where}: {error}. Check [compute] shared_storage.") from None
            self._sent = set()
        return self._sent

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        """The graph goes on with its other branches after a failure, and each need not find it out again."""
        if self._failure:
            raise self._failure
        try:
            yield
        except ClusterError as error:
            self._failure = error
            raise
        except (Exception, CancelledError) as error:
            if not (isinstance(error, OSError | CancelledError) or type(error).__module__.startswith("distributed")):
                raise
            self._failure = ClusterError(
                f"The work on the cluster at {self._settings.scheduler} failed with {type(error).__name__}: {error}\n"
                f"Check the scheduler, the workers' logs and memory, and {self._where}. Then refresh again."
            )
            raise self._failure from error


def _shared(home: Store, place: str | None) -> Storage:
    """Each project has a folder of its own there, which is all that it ever removes."""
    if place is None:
        return home
    own = "lgd-" + hashlib.sha256(repr((platform.node(), home.root)).encode()).hexdigest()[:16]
    if "://" in place and not place.startswith("file://"):
        return ObjectStore(place, own)
    return Store(home.root.parents[1] / Path(place.removeprefix("file://")) / own)


def _identity() -> dict[str, str]:
    """All that a task's result depends on."""
    computing = {name: version for name, version in versions.libraries().items() if name not in ("python", "dagster")}
    return {"code": versions.code_version()[:12], **computing, "hashing": shards.hashing()}


def _on_a_matching_worker(
    expected: dict[str, str], store: Storage, token: bytes, function: Callable[[Task], Result], task: Task
) -> Result:
    own = _identity()
    for name in (name for name in expected if own.get(name) != expected[name]):
        raise ClusterError(
            f"A worker on {platform.node()} has {name} {own.get(name, 'missing')}, and this machine {expected[name]}. "
            + SAME_RELEASE
        )
    try:
        is_shared = store.load(_SIGN) == token
    except (OSError, ValueError):
        is_shared = False
    if not is_shared:
        raise ClusterError(
            f"A worker on {platform.node()} cannot see the files that this machine shares. Mount the folder at the "
            "same path there, or give it the object store's credentials: see [compute] shared_storage."
        )
    return function(task)
