"""Finding the files of a source, and reading them in place through compression, zip and tar."""

import glob
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

from geoprecip.core.errors import FileError
from geoprecip.io import packing
from geoprecip.io.atomic import PathLike, is_zarr, note_inputs

Source = PathLike | Iterable[PathLike]

#: The most that is unpacked into memory from one file.
MAX_UNPACKED_BYTES = 2**30
#: How deep tar bundles may lie in one another, as days do in a month.
MAX_NESTING = 4

_URL = re.compile(r"[a-z][a-z0-9]+://")
_FAILURES: Any = (OSError, RuntimeError, zipfile.BadZipFile, *packing.FAILURES)
_ZIP = b"PK\x03\x04"
#: The names of bundles. Those of Stage IV's days end in their date, as ST4.20170101 does.
_BUNDLE = re.compile(r"\.(zip|tar(\.\w+)?|t[gbx]z2?|taz|\d{6,8})$", re.IGNORECASE)

#: Files that accompany data. They are passed over in folders, zips and globs.
_SIDECARS = (
    *(".prj", ".hdr", ".stx", ".xml", ".qml", ".qpj", ".ovr", ".tfw", ".clr", ".aux", ".idx"),
    *(".shp", ".shx", ".dbf", ".cpg", ".sbn", ".sbx", ".json", ".geojson", ".gpkg", ".qgs"),
    *(".md", ".md5", ".pdf", ".html", ".toml", ".info.txt", ".stn.csv", "readme.txt", "thumbs.db"),
)


class UnsupportedError(FileError):
    """A file may well be sound, but is of a kind that we do not read."""


@dataclass(frozen=True, slots=True)
class File:
    """A file on disk or in a bundle, or a Zarr store. It may be compressed, whatever its name."""

    path: str
    #: Its path within the zip or tar at `path`, through any bundles between.
    member: str | None = None
    #: Whether the user named this very file, as against a folder or pattern that holds it.
    named: bool = False
    #: For a member of a tar bundle: that bundle, and the member's offset and size in it.
    in_tar: "tuple[File, int, int] | None" = None

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else self.path

    @property
    def name(self) -> str:
        """The last part of the path."""
        return (self.member or self.path).replace("\\", "/").rstrip("/").rpartition("/")[2]

    @property
    def is_store(self) -> bool:
        """Whether this is a Zarr store."""
        return self.is_url or (self.member is None and Path(self.path).is_dir())

    @property
    def is_url(self) -> bool:
        """Whether this is the address of a Zarr store, the one format that is read remotely."""
        return is_url(self.path)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """Name the file in any failure to read it."""
        try:
            yield
        except _FAILURES as error:
            raise damaged(self, getattr(error, "strerror", None) or error) from error
        except packing.TooLargeError as error:
            raise FileError(
                f"{self} unpacks to more than the {error.args[0]:,} bytes allowed for it. Unpack "
                "or split it first."
            ) from None

    def _raw(self) -> IO[bytes]:
        """Open the bytes as they are stored."""
        if self.in_tar:
            bundle, start, size = self.in_tar
            return cast(IO[bytes], packing.Part(_tar_reader(bundle, _version(bundle)), start, size))
        if self.member:
            return _archive(self.path).open(self.member)
        return open(self.path, "rb")  # noqa: PTH123

    @contextmanager
    def opened(self, first: int | None = None) -> Iterator[IO[bytes]]:
        """Yield the unpacked stream, of which only the `first` bytes may be needed."""
        with self._reading(), self._raw() as stream:
            compressed = packing.is_compressed(stream.read(packing.MAGIC_BYTES))
            stream.seek(0)
            yield packing.unpacking(stream, MAX_UNPACKED_BYTES, first) if compressed else stream

    def head(self, size: int = 512) -> bytes:
        """Return the first bytes, unpacked."""
        with self.opened(size) as stream:
            return stream.read(size)

    def read(self, most: int = MAX_UNPACKED_BYTES) -> bytes:
        """Return all the bytes, unpacked, refusing to go past `most`."""
        with self._reading():
            content = self._member(most) if self.member else _content(self.path, most)
            return packing.unpack(content, most) if packing.is_compressed(content) else content

    def _member(self, most: int) -> bytes:
        assert self.member is not None
        size = self.in_tar[2] if self.in_tar else _archive(self.path).getinfo(self.member).file_size
        if size > most:
            raise packing.TooLargeError(most)
        with self._raw() as stream:
            return stream.read()

    def _stored_at(self, offset: int, size: int) -> bytes:
        with self._raw() as stream:
            stream.seek(offset)
            return stream.read(size)

    def _magic(self) -> bytes:
        with self._reading():
            return self._stored_at(0, packing.MAGIC_BYTES)

    @property
    def is_packed(self) -> bool:
        """Whether the file lies in a bundle or is compressed."""
        return self.member is not None or packing.is_compressed(self._magic())

    @property
    def size(self) -> int:
        """The number of bytes, unpacked."""
        with self.opened() as stream:
            return stream.seek(0, os.SEEK_END)

    @property
    def gdal_path(self) -> str | None:
        """The name by which GDAL reads the unpacked file; None if it must be given the bytes."""
        magic = self._magic()
        gzipped = magic.startswith(packing.GZIP)
        if self.in_tar or (packing.is_compressed(magic) and not gzipped):
            return None
        path = f"/vsizip/{{{self.path}}}/{self.member}" if self.member else self.path
        return f"/vsigzip/{path}" if gzipped else path

    def beside(self, name: str) -> "File | None":
        """Return the file of that name in the same folder, if there is one."""
        if self.member is None:
            path = Path(self.path).with_name(name)
            note_inputs([path] * path.is_file())
            return File(str(path)) if path.is_file() else None
        member = str(PurePosixPath(self.member).with_name(name))
        if self.in_tar:
            return _tar_files(self.in_tar[0], _version(self)).get(member)
        return File(self.path, member) if member in _archive(self.path).NameToInfo else None


def _content(path: str, most: int) -> bytes:
    """Read a file in few calls to the system, after each of which a thread may have to wait."""
    handle = os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
    try:
        if (size := os.fstat(handle).st_size) > most:
            raise packing.TooLargeError(most)
        content = os.read(handle, size)
        while len(content) < size and (more := os.read(handle, size - len(content))):
            content += more
        return content
    finally:
        os.close(handle)


def is_url(path: str) -> bool:
    """Tell an address such as ``s3://…`` from a path."""
    return bool(_URL.match(path))


def damaged(file: object, cause: object) -> FileError:
    """Return the error for a file that cannot be read."""
    return FileError(
        f"Cannot read {file}: {str(cause).rstrip('.')}. Replace it with an undamaged copy."
    )


def _version(file: File) -> tuple[int, ...]:
    """Return what tells whether something remembered of a bundle still holds."""
    status = Path(file.path).stat()
    return status.st_mtime_ns, status.st_size, os.getpid()


def _archive(path: str) -> zipfile.ZipFile:
    return _cached_archive(path, _version(File(path)))


@lru_cache(maxsize=8)
def _cached_archive(path: str, _version: tuple[int, ...]) -> zipfile.ZipFile:
    """Keep a zip open, or each of its thousands of members would read its index again."""
    return zipfile.ZipFile(path)


@lru_cache(maxsize=8)
def _tar_reader(bundle: File, version: tuple[int, ...]) -> packing.ReadAt:
    """Return a way to read any part of a tar bundle without unpacking all that precedes it."""
    magic, in_zip = bundle._magic(), bundle.member is not None and not bundle.in_tar
    if not in_zip and magic.startswith(packing.GZIP):
        return packing.GzipIndex(bundle._stored_at).read_at
    if not in_zip and not packing.is_compressed(magic):
        return bundle._stored_at
    return lambda offset, size: _whole_tar(bundle, version)[offset : offset + size]


@lru_cache(maxsize=2)
def _whole_tar(bundle: File, _version: tuple[int, ...]) -> bytes:
    return bundle.read()


@lru_cache(maxsize=8)
def _tar_files(bundle: File, version: tuple[int, ...]) -> dict[str, File]:
    """Return the files of a tar bundle by their paths. Of two with one path, the later counts."""
    with bundle._reading():
        members = packing.tar_members(_tar_reader(bundle, version))
    folder = f"{bundle.member}/" if bundle.member else ""
    return {
        folder + name: File(bundle.path, folder + name, in_tar=(bundle, offset, size))
        for name, offset, size in members
    }


def find_files(source: Source) -> list[File]:
    """List the files of paths, folders (recursively), bundles and globs, in order and once each."""
    entries = [source] if isinstance(source, str | os.PathLike) else list(source)
    found: dict[str, File] = {}
    for entry in map(str, entries):
        path = Path(entry).expanduser()
        files: Iterable[File]
        if is_url(entry):
            files = [File(entry.rstrip("/"), named=True)]
        elif path.exists():
            files = _expand(path.absolute(), named=True)
        elif matches := sorted(glob.glob(str(path), recursive=True)):  # noqa: PTH207
            files = (file for m in matches for file in _expand(Path(m).absolute(), named=False))
        elif not (files := _matching_members(path.absolute())):
            raise FileError(f"There is no file or folder {entry!r}. Check the name and the folder.")
        found |= {str(file): file for file in files}
    if not found:
        raise FileError(f"There are no data files in {', '.join(map(str, entries))}.")
    note_inputs([file.path for file in found.values()])
    return list(found.values())


def _expand(path: Path, named: bool) -> Iterator[File]:
    if not path.is_dir():
        yield from _unbundle(File(str(path), named=named))
        return
    for folder, subfolders, names in os.walk(path, followlinks=True):
        if is_zarr(Path(folder)):
            subfolders.clear()
            yield File(folder, named=named and folder == str(path))
            continue
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        for name in sorted(names):
            yield from _unbundle(File(f"{folder}{os.sep}{name}"))


def _matching_members(pattern: Path) -> list[File]:
    """List the members that a pattern such as ``2017*.tar/*.01h*`` selects within bundles."""
    for bundles in pattern.parents:
        paths = [path for path in glob.glob(str(bundles)) if Path(path).is_file()]  # noqa: PTH207
        inner = pattern.relative_to(bundles).as_posix()
        files = (file for path in sorted(paths) for file in _unbundle(File(path, named=True)))
        if found := [file for file in files if fnmatchcase(file.member or "", inner)]:
            return [file for file in found if file.member]
    return []


def _unbundle(file: File, depth: int = 0) -> Iterator[File]:
    """Yield a file or, if it is a bundle, its members. Unless it was named, its name must tell."""
    if not file.named and _is_clutter(file.name):
        return
    if not (file.named or _BUNDLE.search(file.name)):
        yield file
    elif (head := _head_of_bundle(file)).startswith(_ZIP) and file.member is None:
        yield from _unzip(file)
    elif packing.is_tar(head):
        if depth == MAX_NESTING:
            raise FileError(f"{file} lies within {depth} other bundles. Unpack the outer ones.")
        for _, member in sorted(_tar_files(file, _version(file)).items()):
            yield from _unbundle(member, depth + 1)
    else:
        yield file


def _head_of_bundle(file: File) -> bytes:
    try:
        return file.head()
    except FileError:
        if file.name[-1].isdigit():  # more likely a dated grid, which is reported when it is read
            return b""
        raise


def _unzip(file: File) -> Iterator[File]:
    try:
        members = sorted(_archive(file.path).namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise damaged(file, "the zip is truncated or damaged") from error
    if "[Content_Types].xml" in members:  # a workbook
        yield file
        return
    for member in members:
        if not member.endswith("/"):
            yield from _unbundle(File(file.path, member), 1)


def _is_clutter(name: str) -> bool:
    return name.startswith((".", "~$")) or name.lower().endswith(_SIDECARS)


def one_file(path: PathLike) -> File:
    """Return the one file at a path, or in the bundle at that path."""
    found = find_files(path)
    if len(found) > 1:
        raise FileError(f"{path} holds {len(found)} files, but one is needed. Name it.")
    return found[0]
