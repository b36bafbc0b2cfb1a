"""What the scan reads, where it runs, and what it says on the way."""

import io
import os
import threading
from collections import Counter
from dataclasses import dataclass
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import fsspec.config
import numpy as np
import pytest
import xarray as xr
import zarr.storage

import geoprecip as gp
from geoprecip.areal.areas import Sources
from geoprecip.core.rain import ArrayPiece, as_rain
from geoprecip.core.scan import scan
from geoprecip.extremes.maxima_job import MaximaJob, MaximaRules
from tests.builders import cells, grid, polygons, series, showers, xmrg

RAIN = grid(showers(np.random.default_rng(0), (1461, 10, 12), missing=0.001), "2000-01-01", "D")
maxima = partial(gp.annual_maxima, durations="1d,9d", min_completeness=0)


def store(path, chunks, rain=RAIN):
    """Write south first, so that the ragged chunk is the first of a north-up grid."""
    encoding = {"precip": {"chunks": chunks}}
    rain.drop_encoding().sortby("y").to_zarr(path, encoding=encoding, zarr_format=2)
    return path


@pytest.fixture
def reads(monkeypatch):
    """Count how often each chunk of rain is fetched from disk."""
    counts, real = Counter(), zarr.storage.LocalStore.get

    def get(self, key, *args, **kwargs):
        if key.startswith("precip/") and key[-1].isdigit():
            counts[key] += 1
        return real(self, key, *args, **kwargs)

    monkeypatch.setattr(zarr.storage.LocalStore, "get", get)
    return counts


@pytest.mark.parametrize("chunks", [(30, 10, 12), (1461, 3, 5), (400, 4, 4)], ids=str)
@pytest.mark.parametrize("opener", ["ours", "xarray", "dask"])
def test_each_chunk_is_read_once(tmp_path, reads, chunks, opener):
    path = store(tmp_path / "a.zarr", chunks)
    if opener == "ours":
        rain = gp.open_precip(path)
        assert max(reads.values()) == 1  # one sample, which is searched for running totals
        reads.clear()
    else:
        rain = xr.open_dataarray(path, engine="zarr", chunks={} if opener == "dask" else None)
    found = maxima(rain, squares=[1, 3], block_steps=50)
    xr.testing.assert_equal(found, maxima(RAIN, squares=[1, 3]))
    assert set(reads.values()) == {1}
    assert len(reads) == np.ceil(np.divide(RAIN.shape, chunks)).prod()


def test_a_selection_still_reads_each_chunk_once(tmp_path, reads):
    part = {"time": slice(133, 1300), "y": slice(1, 9), "x": slice(2, 11)}
    rain = gp.open_precip(store(tmp_path / "a.zarr", (400, 4, 4)), running=False)
    found = maxima(rain.isel(part), block_steps=50)
    xr.testing.assert_equal(found, maxima(RAIN.isel(part)))
    assert set(reads.values()) == {1}


def test_a_small_basin_reads_only_its_own_chunks(tmp_path, reads):
    rain = gp.open_precip(store(tmp_path / "a.zarr", (400, 4, 4)), running=False)
    maxima(rain, basins=polygons(a=cells(4.5, 6.5, 7.5, 9.5)), min_coverage=0)
    assert reads == {f"precip/{step}.0.1": 1 for step in range(4)}


def test_a_small_basin_reads_only_its_window_of_netcdf(tmp_path, monkeypatch):
    from xarray.backends.netCDF4_ import NetCDF4ArrayWrapper

    RAIN.to_netcdf(tmp_path / "a.nc", encoding={"precip": {"chunksizes": (400, 4, 4)}})
    shapes, real = [], NetCDF4ArrayWrapper._getitem

    def getitem(self, key):
        shapes.append((values := real(self, key)).shape)
        return values

    monkeypatch.setattr(NetCDF4ArrayWrapper, "_getitem", getitem)
    basins = polygons(a=cells(4.5, 6.5, 6.5, 9.5))
    rain = gp.open_precip(tmp_path / "a.nc", running=False)
    maxima(rain, basins=basins, min_coverage=0, block_steps=500)
    assert sorted(s for s in shapes if len(s) == 3) == [(261, 4, 3)] + [(400, 4, 3)] * 3


def test_jobs_with_different_windows_and_durations_share_a_pass():
    rain, regions = as_rain(RAIN), [polygons(a=cells(0, 0, 3, 2)), polygons(a=cells(2, 5, 9, 9))]
    asked = list(zip(["2d", "1d,30d"], regions, strict=True))
    jobs = [
        MaximaJob(Sources.of(rain, r), MaximaRules.of(rain, d, min_completeness=0))
        for d, r in asked
    ]
    for job, state, (durations, region) in zip(jobs, scan(rain, jobs, 40), asked, strict=True):
        xr.testing.assert_equal(
            job.result(state), maxima(gp.clip(RAIN, region), durations=durations)
        )


def test_the_rain_of_cyclone_gamede_is_no_fault():
    days = np.zeros(365)
    days[50:54] = [1006, 1310, 1310, 1310]  # the WMO's records: 3,930 mm in 72 h and 4,936 in 96
    assert gp.annual_maxima(series(days), "3d,4d").values.tolist() == [[3930, 4936]]


def test_a_depth_beyond_the_world_record_is_placed():
    rain = grid(np.zeros((48, 3, 3)))
    rain[30, 1, 2] = 999
    words = r"999 mm at time 2001-01-02 07:00, y 2998500, x 4002500 .* record for 1h"
    with pytest.warns(gp.GeoprecipWarning, match=words):
        gp.basin_mean(rain, polygons(a=cells(1, 1, 3, 3)))


def test_so_is_a_sum_of_plausible_steps():
    with pytest.warns(gp.GeoprecipWarning, match="4,800 mm at end 2001-01-02 00:00 .* 24h"):
        maxima(series(np.full(30, 200), "2001-01-01 01:00", "h"), durations="1d")


@pytest.fixture
def server(tmp_path):
    """Serve the test's folder on loopback."""

    class Quiet(SimpleHTTPRequestHandler):
        def log_message(self, *arguments):
            pass

        def send_head(self):
            if (tmp_path / "failing").exists() and self.path.endswith("1.0.0"):
                return self.send_error(500)
            if "list-type" in self.path:  # S3's listing, asked for when a key is absent
                self.send_response(200)
                self.end_headers()
                return io.BytesIO(b"<ListBucketResult><KeyCount>0</KeyCount></ListBucketResult>")
            return super().send_head()

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path)) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,)).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()


@pytest.mark.parametrize("protocol", ["http", "s3"])
def test_zarr_by_url(tmp_path, server, monkeypatch, protocol):
    store(tmp_path / "bucket" / "a.zarr", (400, 10, 12))
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    monkeypatch.setitem(fsspec.config.conf, "s3", {"anon": True, "endpoint_url": server})
    url = f"{server}/bucket/a.zarr" if protocol == "http" else "s3://bucket/a.zarr"
    xr.testing.assert_equal(maxima(gp.open_precip(url)), maxima(RAIN))


def test_a_failing_server_is_not_dry(tmp_path, server):
    store(tmp_path / "a.zarr", (400, 10, 12))
    with pytest.raises(gp.FileError, match=r"b\.zarr.*Check the address"):
        gp.open_precip(f"{server}/b.zarr")
    (tmp_path / "failing").touch()
    with pytest.raises(gp.FileError, match="500"):
        maxima(gp.open_precip(f"{server}/a.zarr"))


@pytest.fixture(scope="module")
def cluster():
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=2, **options) as running:
        yield running


@dataclass(frozen=True)
class Fatal(MaximaJob):
    """Kills the process that first reaches the middle of the record."""

    note: Path

    def update(self, state, block):
        if block.start <= 800 < block.stop and not self.note.exists():
            self.note.write_text(str(os.getpid()))
            os._exit(1)
        super().update(state, block)


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_result(tmp_path, cluster):
    RAIN.to_netcdf(tmp_path / "a.nc")
    rain = as_rain(gp.open_precip(tmp_path / "a.nc"))
    job = Fatal(Sources.of(rain), MaximaRules.of(rain, "1d,9d", min_completeness=0), tmp_path / "x")
    expected = maxima(rain)
    with cluster.get_client():
        (state,) = scan(rain, [job], 50)
    xr.testing.assert_identical(job.result(state), expected)
    assert int(job.note.read_text()) != os.getpid()


@pytest.mark.slow
def test_the_scheduler_flag_brings_results_warnings_and_errors_home(cli, cluster):
    for hour in range(1, 7):
        Path(f"xmrg060120200{hour}z").write_bytes(
            xmrg([[hour * 100]] * 2)[: 30 if hour == 4 else None]
        )
    arguments = "maxima xmrg* --durations 2h --min-completeness 0 --out m.nc --scheduler".split()
    assert "xmrg0601202004z" in cli(*arguments, cluster.scheduler_address, status=2).stderr
    said = cli(*arguments, cluster.scheduler_address, "--skip-bad-files").stderr
    assert "Warning: Cannot read" in said
    assert xr.open_dataarray("m.nc").max() == 11


@pytest.mark.parametrize("opener", [gp.open_precip, lambda path: xr.open_dataset(path)["precip"]])
def test_a_file_with_turned_axes_reversed_time_and_gaps_is_read_in_slices(
    tmp_path, monkeypatch, opener
):
    from xarray.core import indexing

    saved = RAIN.drop_isel(time=range(5, 1400, 50)).isel(time=slice(None, None, -1))
    saved.transpose("x", "time", "y").to_netcdf(tmp_path / "a.nc")
    rain, reads, real = opener(tmp_path / "a.nc"), [], ArrayPiece.read
    monkeypatch.setattr(ArrayPiece, "read", lambda *given: reads.append(1) or real(*given))
    monkeypatch.setattr(indexing, "_combine_indexers", None)  # xarray's index for every value
    np.testing.assert_array_equal(maxima(rain), maxima(saved.sortby("time")))
    assert len(reads) < 8
