"""Unpacking gzip, compress (``.Z``), bzip2 and xz in memory, and reading parts of a tar bundle."""

import bz2
import gzip
import io
import lzma
import tarfile
import threading
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from typing import IO, Any, cast

import ncompress
from isal import igzip_lib

GZIP, _COMPRESS, _XZ = b"\x1f\x8b", b"\x1f\x9d", b"\xfd7zXZ\0"
#: So many bytes tell how a file is compressed.
MAGIC_BYTES = 10

#: The most that a gzipped tar bundle may unpack to. It is never in memory at once.
MAX_BUNDLE_BYTES = 2**34
MAX_MEMBERS = 10**6

#: What unpacking damaged bytes can raise.
FAILURES = (EOFError, zlib.error, igzip_lib.IsalError, lzma.LZMAError, tarfile.TarError)

_SMALL_BYTES, _BLOCK_BYTES, _TAR_BLOCK = 2**24, 2**22, 512

#: Returns so many bytes from an offset, or fewer at the end.
ReadAt = Callable[[int, int], bytes]


class TooLargeError(Exception):
    """Unpacking would pass the limit, which is the argument."""


def is_compressed(head: bytes) -> bool:
    """Tell from a file's first bytes whether it is compressed."""
    return head.startswith((GZIP, _COMPRESS, _XZ)) or (head[:3], head[4:10]) == (b"BZh", b"1AY&SY")


def is_tar(head: bytes) -> bool:
    """Tell a tar bundle of any vintage by the checksum of its first header."""
    try:
        tarfile.TarInfo.frombuf(head[:_TAR_BLOCK], "utf-8", "replace")
    except tarfile.HeaderError:
        return False
    return True


def unpacking(stream: IO[bytes], most: int, first: int | None = None) -> IO[bytes]:
    """Return the unpacked stream of a compressed one. Only its `first` bytes may be needed."""
    magic = stream.read(MAGIC_BYTES)
    stream.seek(0)
    if magic.startswith(_COMPRESS):  # no code of this format takes over two bytes
        return _uncompress(stream.read(most if first is None else 2 * first + 256), most)
    opener: Any = gzip.open if magic[:2] == GZIP else lzma.open if magic[:6] == _XZ else bz2.open
    return cast(IO[bytes], opener(stream))


def unpack(content: bytes, most: int) -> bytes:
    """Return compressed bytes unpacked, refusing to go past `most`."""
    if content.startswith(GZIP):
        # ISA-L is twice as fast as zlib, and one call to it lets other threads run meanwhile.
        unpacker = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)
        stated = int.from_bytes(content[-4:], "little")  # the size of the last stream, unpacked
        small = unpacker.decompress(content, min(stated + 1, most, _SMALL_BYTES))
        if unpacker.eof and not unpacker.unused_data:
            return small
    with unpacking(io.BytesIO(content), most) as large:
        if large.seek(most + 1) > most and not content.startswith(_COMPRESS):
            raise TooLargeError(most)  # it was measured before any of it was kept
        large.seek(0)
        return large.read()


class _Limited(io.BytesIO):
    """Keeps what is written, up to a limit."""

    def __init__(self, most: int) -> None:
        super().__init__()
        self.most = most

    def write(self, data: Any) -> int:
        if self.tell() + len(data) > self.most:
            raise TooLargeError(self.most)
        return super().write(data)


def _uncompress(content: bytes, most: int) -> IO[bytes]:
    unpacked = _Limited(most)
    try:
        ncompress.decompress(content, unpacked)
    except ValueError as error:
        raise OSError(f"it is not a whole .Z file ({error})") from error
    unpacked.seek(0)
    return unpacked


class GzipIndex:
    """Reads any part of a gzipped file, by keeping the unpacker's state at every 4 MiB."""

    def __init__(self, read_packed: ReadAt) -> None:
        self._read_packed = read_packed
        self._states: list[tuple[int, Any]] = [(0, zlib.decompressobj(31))]
        self._block = lru_cache(maxsize=4)(self._inflate)
        self._lock = threading.Lock()

    def read_at(self, offset: int, size: int) -> bytes:
        """Return unpacked bytes."""
        if offset + size > MAX_BUNDLE_BYTES:
            raise TooLargeError(MAX_BUNDLE_BYTES)
        parts = []
        with self._lock:
            first, last = offset // _BLOCK_BYTES, (offset + size - 1) // _BLOCK_BYTES
            for number in range(min(first, len(self._states) - 1), last + 1):
                if number == len(self._states):
                    break
                block, start = self._block(number), offset - number * _BLOCK_BYTES
                parts.append(block[max(start, 0) : start + size])
        return b"".join(parts)

    def _inflate(self, number: int) -> bytes:
        position, unpacker = self._states[number]
        unpacker, block = unpacker.copy(), bytearray()
        while len(block) < _BLOCK_BYTES:
            packed = self._read_packed(position, 2**16)
            if unpacker.eof:  # another gzip stream may follow
                if not packed.startswith(GZIP):
                    return bytes(block)
                unpacker = zlib.decompressobj(31)
            more = unpacker.decompress(packed, _BLOCK_BYTES - len(block))
            if not (packed or more or unpacker.eof):
                raise EOFError("it ends too soon")
            block += more
            left = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
            position += len(packed) - len(left)
        if number + 1 == len(self._states):
            self._states.append((position, unpacker))
        return bytes(block)


class Part(io.RawIOBase):
    """A stretch of a bundle, as a stream of its own."""

    def __init__(self, read_at: ReadAt, start: int, size: int) -> None:
        self._read_at, self._start, self._size, self._at = read_at, start, size, 0

    def read(self, size: int | None = -1) -> bytes:
        """Return the next bytes."""
        left = max(self._size - self._at, 0)
        size = left if size is None or size < 0 else min(size, left)
        content = self._read_at(self._start + self._at, size) if size else b""
        self._at += len(content)
        return content

    def seek(self, offset: int, whence: int = 0) -> int:
        """Move, as in a file."""
        self._at = max(offset + (0, self._at, self._size)[whence], 0)
        return self._at

    def readable(self) -> bool:
        """Say that it can be read."""
        return True

    seekable = readable


def tar_members(read_at: ReadAt) -> list[tuple[str, int, int]]:
    """List the name, offset and size of each file in a tar bundle. Links are not followed."""

    def read_header(offset: int, size: int) -> bytes:
        if size > _SMALL_BYTES:
            raise tarfile.ReadError("a header is impossibly long")
        return read_at(offset, size)

    members = []
    stream = cast(IO[bytes], Part(read_header, 0, 2**62))
    with suppress(ValueError, RecursionError), tarfile.open(fileobj=stream, mode="r:") as bundle:
        for count, member in enumerate(bundle):
            if count == MAX_MEMBERS or member.size < 0:
                raise tarfile.ReadError(f"it lists over {MAX_MEMBERS:,} files")
            if member.isfile() and not member.issparse():
                members.append((member.name.removeprefix("./"), member.offset_data, member.size))
        # tarfile takes a header that it cannot read for the end, and would lose the rest.
        if read_at(bundle.offset, _TAR_BLOCK) == bytes(_TAR_BLOCK):
            return members
    raise tarfile.ReadError("the tar bundle breaks off before its end")
