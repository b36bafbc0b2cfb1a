"""What we need of other libraries beyond their public promises."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil
import xarray as xr

import geoprecip
from geoprecip.core import library_internals
from geoprecip.core.kernels import kernel

PACKAGE = Path(geoprecip.__file__).parent


def test_one_module_alone_uses_their_private_parts():
    modules = r"\w+\._|xarray\.(core|backends\.)|numba\.(core|cpython)"
    private = rf"(?m)^\s*(from|import) (?!geoprecip)({modules})|\._in_memory"
    users = [p.name for p in PACKAGE.rglob("*.py") if re.search(private, p.read_text("utf-8"))]
    assert users == ["library_internals.py"]


def test_an_array_is_in_memory_only_once_it_is_read(tmp_path):
    xr.DataArray([1.0, 2.0], name="rain").to_netcdf(tmp_path / "rain.nc")
    with xr.open_dataarray(tmp_path / "rain.nc") as array:
        assert not library_internals.is_in_memory(array)
        assert library_internals.is_in_memory(array.load())


def test_gdals_own_errors_are_caught(tmp_path):
    profile = {"width": 1, "height": 1, "count": 1, "dtype": "uint8", "driver": "GTiff"}
    rasterio.open(tmp_path / "a.tif", "w", transform=rasterio.Affine.scale(2), **profile).close()
    with pytest.raises(library_internals.GdalError):
        rasterio.shutil.copy(tmp_path / "a.tif", tmp_path / "absent/b.tif", driver="COG")


def test_a_kernel_that_allocates_nothing_needs_no_runtime():
    assert kernel(allocates=False)(lambda values: values[1:][0])(np.arange(3.0)) == 1
    with pytest.raises(Exception, match="NRT"):
        kernel(allocates=False)(lambda size: np.zeros(size).sum())(3)


@pytest.mark.slow
def test_it_runs_where_nothing_can_be_cached(tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "geoprecip", ignore=lambda *_: ["__pycache__"])
    for blocked in [
        *(each.parent / "__pycache__" for each in copy.rglob("__init__.py")),
        tmp_path / "home",
    ]:
        blocked.touch()  # a file in a folder's place stops even root
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA", "XDG"))}
    code = "import geoprecip as gp; print(gp.__file__, gp.l_moments([1, 2, 6]))"
    done = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=environment | {"HOME": str(tmp_path / "home")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith(str(copy))
