"""One module per publisher, and the user's own tables."""

from pipelines.reading.parts import Part
from pipelines.sources import censtatd, fed_stress_test, fred, freddie_mac, hkma, own_tables, rvd, world_bank
from pipelines.sources.reader import Reader

# The first that recognises a part reads it.
READERS = (
    *own_tables.READERS,
    fred.READER,
    fed_stress_test.READER,
    rvd.READER,
    censtatd.READER,
    world_bank.READER,
    hkma.READER,
    freddie_mac.READER,
)


def reader_of(part: Part) -> Reader | None:
    return next((reader for reader in READERS if reader.recognises(part)), None)
