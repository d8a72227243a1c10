"""Downloading the publishers' files into the archive. What is downloaded is then read like a file in the inbox."""

from pipelines.ingest.downloads import ffiec, hong_kong, united_states

PUBLISHERS = (
    united_states.FRED,
    ffiec.FFIEC,
    united_states.CHICAGO_FED,
    united_states.FDIC,
    hong_kong.HKMA,
    hong_kong.RVD,
    hong_kong.CENSTATD,
    hong_kong.WORLD_BANK,
)
