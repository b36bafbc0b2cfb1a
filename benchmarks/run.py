"""Time geoprecip beside its peers, after checking that both sides agree.

    python benchmarks/run.py                 everything but the last two
    python benchmarks/run.py maxima fmac     only these
    python benchmarks/run.py nine-years      79,000 files: 1.3 GB of disk under --scratch
    python benchmarks/run.py aorc            35 million cells: 10 GB of disk, for some minutes

Each side runs in a process of its own, so that its peak memory is its own. It needs Linux.
"""

import argparse
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

HERE = Path(__file__).parent


def process(*arguments, **environment):
    """Run Python, and return what it printed, its seconds and its peak memory in GB."""
    began, command = time.perf_counter(), [sys.executable, *map(str, arguments)]
    with tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, env=os.environ | environment
        )
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            errors.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{errors.read().decode()}")
    return printed, time.perf_counter() - began, usage.ru_maxrss / 2**20


def call(module, function, *arguments, **environment):
    """Call a function of a benchmark in a new process. Return its result and the peak memory."""
    with tempfile.NamedTemporaryFile() as file:
        code = (
            f"import sys, pickle; sys.path.insert(0, {str(HERE)!r}); import {module}; "
            f"pickle.dump({module}.{function}(*{arguments!r}), open({file.name!r}, 'wb'))"
        )
        _, _, peak = process("-c", code, **environment)
        return pickle.load(file), peak


def compare(name):
    (work, peer_name, scale), _ = call("cases", "describe", name)
    with tempfile.TemporaryDirectory() as empty:
        (_, cold), _ = call("cases", "measure", name, "ours", 1, NUMBA_CACHE_DIR=empty)
    ours_took, peer_took = [], []
    for _ in range(2):  # in turns, since a shared machine's speed changes from minute to minute
        (found, seconds), our_peak = call("cases", "measure", name, "ours", 30)
        (expected, other), peer_peak = call("cases", "measure", name, "peer", 30)
        ours_took.append(seconds), peer_took.append(other)
    warm, peer = min(ours_took), min(peer_took)
    with tempfile.NamedTemporaryFile() as both:
        Path(both.name).write_bytes(pickle.dumps((found, expected)))
        call("cases", "check", name, both.name)
    print(
        f"{work}: {warm:.2f} s and {our_peak:.1f} GB ({cold:.1f} s with nothing compiled); "
        f"{peer_name} {peer * scale:.2f} s and {peer_peak:.1f} GB; ratio {peer * scale / warm:.1f}"
    )


def archive(scratch, hours):
    folder = scratch / f"xmrg-{hours}"
    call("inputs", "xmrg_archive", str(folder), hours)
    return folder


def fmac(scratch, hours=17_544):
    folder, out = archive(scratch, hours), scratch / "fmac"
    ours("fmac", folder / "1996" / "01", "--out", out)  # compile
    turns = [
        (ours("fmac", folder, "--out", out), process(HERE / "gunzip.py", folder)) for _ in "ab"
    ]
    seconds, peak = min(own for own, _ in turns)
    largest, peer, _ = min(other for _, other in turns)
    _, opening, _ = process("-m", "geoprecip", "info", folder)
    call("cases", "check_largest", str(out), float(largest))
    print(
        f"fmac of {hours:,} XMRG files, whole process: {seconds:.1f} s and {peak:.2f} GB (info: "
        f"{opening:.1f} s); gzip and numpy alone {peer:.1f} s; ours takes {seconds / peer:.2f} "
        "times as long"
    )


def scaling(scratch):
    for hours in (1754, 17_544):
        seconds, peak = call("cases", "maxima_of_archive", str(archive(scratch, hours)))
        print(f"Cell maxima of {hours:,} XMRG files: {seconds:.1f} s and {peak:.2f} GB")
    for count in (500, 5000):
        seconds, _ = call("cases", "means_of_basins", count)
        print(f"Means of {count:,} basins, with weights: {seconds:.1f} s")


def stores(scratch):
    first = None
    for chunks in ((24, 375, 343), (144, 128, 128), (8760, 16, 16)):
        path = str(scratch / "{}x{}x{}.zarr".format(*chunks))
        call("inputs", "zarr_store", path, chunks)
        (seconds, rate), peak = call("cases", "maxima_of_store", path)
        speed = f"{rate / 1e6:.0f} million values/s"
        first = first or seconds
        print(
            f"Zarr in chunks of {chunks}: {seconds:.1f} s, {speed}, {peak:.2f} GB; "
            f"{seconds / first:.2f} times as long as the first"
        )


def ours(*arguments, **environment):
    """Run a command, and return its seconds and peak memory."""
    return process("-m", "geoprecip", *arguments, "--quiet", **environment)[1:]


def mrms(scratch):
    """The peer is the same pass without tiles, by a budget that holds the grid whole."""
    for name, chunks in (("tiles", (24, 500, 500)), ("whole maps", (1, 2000, 3000))):
        path = scratch / f"mrms-{chunks[0]}.zarr"
        call("inputs", "continental_store", str(path), (2000, 3000), 240, 1, chunks)
        found = {}
        for memory in ("2GB", "64GB"):
            out = scratch / f"mrms-{memory}.zarr"
            options = ("--durations", "72h", "--min-completeness", 0, "--memory", memory)
            found[str(out)] = ours("maxima", path, *options, "--out", out)
        call("cases", "check_identical", *found)
        (seconds, peak), (whole, whole_peak) = found.values()
        print(
            f"72-hour maxima of 240 hours on 2,000 × 3,000 cells, in {name}: {seconds:.1f} s "
            f"and {peak:.2f} GB; without tiles {whole:.1f} s and {whole_peak:.1f} GB; ratio "
            f"{seconds / whole:.2f}"
        )
        call("inputs", "continental_basins", str(basins := scratch / "mrms.gpkg"), (2000, 3000))
        options = (
            "--durations",
            "72h",
            "--min-completeness",
            0,
            "--basins",
            basins,
            "--id",
            "name",
        )
        seconds, peak = ours("maxima", path, *options, "--out", scratch / "mrms.csv")
        print(f"The same for 500 basins all over that grid: {seconds:.1f} s and {peak:.2f} GB")


def aorc(scratch):
    found = []
    for shape in ((1329, 2656), (4201, 8401)):
        path = scratch / f"aorc-{shape[0]}.zarr"
        call("inputs", "continental_store", str(path), shape, 48, 10)
        options = "--durations 24h --return-periods 2,100 --pool 3 --months 7 --min-completeness 0"
        found.append(ours("isopluvial", path, *options.split(), "--out", path.with_suffix("")))
        print("isopluvial on {:,} × {:,} cells: {:.1f} s and {:.2f} GB".format(*shape, *found[-1]))
    seconds, peak = (large / small for small, large in zip(*found, strict=True))
    print(f"Ten times the cells take {seconds:.1f} times the time and {peak:.2f} times the memory")


def first_runs(scratch):
    """Both sides take turns, since a shared machine's speed changes from minute to minute."""

    def importing():
        return [process("-c", "import rioxarray, geopandas")[1] for _ in range(3)]

    month = archive(scratch, 1754) / "1996" / "01"
    maxima = ("maxima", month, "--durations", "1h,24h", "--min-completeness", 0, "--out")
    works = {
        "demo": lambda out: ("demo", "--out", out),
        "maxima": lambda out: (*maxima, f"{out}.nc"),
        "maxima of squares": lambda out: (*maxima, f"{out}.nc", "--squares", "1,2,4"),
    }
    for name, work in works.items():
        found = []
        for _ in range(3):
            with tempfile.TemporaryDirectory() as empty:
                before = importing()
                cold, _ = ours(*work(f"{empty}/first"), NUMBA_CACHE_DIR=empty)
                peer = median(before + importing())
                warm, _ = ours(*work(f"{empty}/again"), NUMBA_CACHE_DIR=empty)
            found.append((cold, peer, cold / peer, warm))
        cold, peer, ratio, warm = map(median, zip(*found, strict=True))
        print(
            f"The first {name}: {cold:.1f} s; importing rioxarray and geopandas {peer:.2f} s; "
            f"ratios {', '.join(f'{each[2]:.1f}' for each in found)}, median {ratio:.1f}; again "
            f"{warm:.1f} s, so compiling adds {cold - warm:.1f} s"
        )


def main():
    works = {
        name: lambda _, n=name: compare(n)
        for name in ("maxima", "bottleneck", "means", "weights", "gev", "basin")
    }
    works |= {"fmac": fmac, "scaling": scaling, "stores": stores, "mrms": mrms}
    works["first-runs"] = first_runs
    usual = list(works)
    works["aorc"] = aorc
    works["nine-years"] = lambda scratch: fmac(scratch, 78_912)
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("names", nargs="*", help=", ".join(works))
    parser.add_argument("--scratch", type=Path, help="keep generated files here, for the next run")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as temporary:
        for name in options.names or usual:
            works[name](options.scratch or Path(temporary))


if __name__ == "__main__":
    main()
