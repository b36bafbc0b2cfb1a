import numpy as np
import pytest
import xarray as xr

import geoprecip as gp
from geoprecip.io.files import File
from geoprecip.io.grids import packed_values
from geoprecip.io.grids.netcdf_files import open_dataset
from tests.builders import grid

PACKINGS = {
    "scaled": ("i2", {"scale_factor": 0.1, "_FillValue": np.int16(-32767)}),
    "single": ("i2", {"scale_factor": np.float32(0.01), "add_offset": np.float32(327.67)}),
    "unsigned": ("i2", {"scale_factor": 0.01, "_Unsigned": "true", "_FillValue": np.int16(-1)}),
    "only filled": ("u2", {"missing_value": np.uint16(65535)}),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.filterwarnings("ignore::geoprecip.GeoprecipWarning")
def test_every_integer_means_what_it_does_to_xarray(tmp_path, monkeypatch, packing):
    (dtype, attrs), path = PACKINGS[packing], tmp_path / "rain.nc"
    codes = np.random.default_rng(0).permutation(2**16).astype("u2").view(dtype)
    rain = grid(np.zeros((16, 64, 64))).copy(data=codes.reshape(16, 64, 64))
    rain = rain.assign_attrs(attrs).rename("rain").transpose("x", "time", "y")
    rain.to_netcdf(path)
    expected, plain = xr.load_dataset(path)["rain"], gp.open_precip(path).load()
    monkeypatch.setattr(packed_values, "_LEAST_VALUES", 1)
    with open_dataset(File(str(path))) as dataset:
        for key in [(3, 2, 1), ([5, 1], slice(None, None, -3)), ()]:
            np.testing.assert_array_equal(dataset["rain"][key], expected[key], strict=True)
    xr.testing.assert_identical(gp.open_precip(path), plain)
