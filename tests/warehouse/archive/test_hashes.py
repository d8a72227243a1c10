import hashlib
import os
import time

import pytest

from warehouse.archive import hashes

# FIPS 180-2, appendix B.1.
ABC = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad"


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(hashes, "_hashed", {})
    (tmp_path / "file").write_bytes(b"abc")
    return tmp_path / "file"


def test_a_rested_file_is_read_once_and_a_write_that_hides_its_time_is_seen(file, monkeypatch):
    time.sleep(0.06)
    sha256, signature = hashes.signed(file)
    if not signature:
        pytest.skip("this file system has no change time")
    with monkeypatch.context() as patch:
        patch.delattr(hashlib, "file_digest")
        assert sha256 == hashes.sha256_of(file) == ABC
    before = file.stat()
    file.write_bytes(b"abd")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    time.sleep(0.06)
    assert hashes.signed(file, {signature: ABC})[0] == hashlib.sha256(b"abd").hexdigest()


@pytest.mark.parametrize(("kind", "seconds"), [("ext4", 0.004), ("nfs4", 60), ("vfat", 1e6), ("unknown", 1e6)])
def test_times_that_could_miss_a_write_give_no_signature(file, monkeypatch, kind, seconds):
    monkeypatch.setattr(hashes, "_kinds", {file.stat().st_dev: kind})
    monkeypatch.setattr(time, "time_ns", lambda: file.stat().st_ctime_ns + int(seconds * 1e9))
    assert hashes.signed(file) == (ABC, None)
