"""One module per publisher, and the user's own tables."""

from pipelines.ingest.formats.parts import Part
from pipelines.ingest.sources import (
    call_report,
    censtatd,
    fdic,
    fed_stress_test,
    fred,
    freddie_mac,
    hkma,
    lending_club,
    nic,
    own_tables,
    rvd,
    world_bank,
    y9c,
)
from pipelines.ingest.sources.reader import JointReader, Reader

# The first that recognises a part reads it. Call Reports come first, as they are many and quick to tell.
READERS: tuple[Reader | JointReader, ...] = (
    call_report.READER,
    *own_tables.READERS,
    fred.READER,
    fed_stress_test.READER,
    fed_stress_test.SCENARIO_READER,
    rvd.READER,
    censtatd.READER,
    world_bank.READER,
    hkma.READER,
    freddie_mac.READER,
    lending_club.READER,
    y9c.READER,
    fdic.READER,
    nic.READER,
)


def reader_of(part: Part) -> Reader | JointReader | None:
    return next((reader for reader in READERS if reader.recognises(part)), None)
