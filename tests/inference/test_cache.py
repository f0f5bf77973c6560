"""A compile cache that cannot be written."""

import errno

import numba
from numba.core import caching

from netsim.inference import cache


def doubled(x):
    return 2 * x


def test_code_runs_though_the_disk_of_the_cache_is_full(tmp_path, monkeypatch):
    def full(*_):
        attempts.append(1)
        raise OSError(errno.ENOSPC, "No space left on device")

    attempts = []
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    monkeypatch.setattr(caching.IndexDataCacheFile, "save", full)
    _dispatcher, code = cache.load_or_compile(doubled, (numba.int64,), {})
    assert (code(21), len(attempts)) == (42, 1)
