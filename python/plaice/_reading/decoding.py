"""From a file's bytes to text, in any encoding and with any line ends."""

import codecs
import io
import re
import stat
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TextIO

from .._errors import DataError, warn
from . import options as limits
from .options import Options, require_within

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = {"cp1252": "Windows-1252", "mac_roman": "Mac Roman"}
_BLOCK_BYTES = 2**20


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """An ordinary file of an allowed size."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or device"
            raise DataError(f'"{path}" is {kind}, not a file of data.')
        require_within(f'"{path}"', status.st_size, limits.MOST_BYTES, "bytes")
        with path.open("rb") as stream:
            yield stream
    except OSError as error:
        raise DataError(f'Cannot read "{path}": {error.strerror or error}.') from None


@contextmanager
def open_text(path: Path, options: Options | None = None) -> Iterator[TextIO]:
    """With its line ends made newlines. Without `options`, messages offer none."""
    with open_bytes(path) as stream:
        encoding, errors = _encoding(path, stream, options)
        stream.seek(0)
        try:
            with io.TextIOWrapper(stream, encoding, errors) as text:
                yield text
        except UnicodeError:
            raise DataError(f'"{path}" is not in {encoding}, or is damaged.') from None


def read_text(path: Path) -> str:
    """The whole of a small file."""
    with open_text(path) as stream:
        text = stream.read()
    require_text(path, text, 1)
    return tidy(text)


def tidy(text: str) -> str:
    """Labels that look alike must be alike."""
    if not text.isascii():
        text = re.sub("[\xa0\u2009\u202f]", " ", unicodedata.normalize("NFC", text))
        text = re.sub("[\u200b\ufeff]", "", text)
    return text.rstrip("\x1a")  # the end of a DOS file


def require_text(path: Path, text: str, first_line: int) -> None:
    if (position := text.find("\0")) >= 0:
        line = first_line + text.count("\n", 0, position)
        raise DataError(
            f'"{path}" is not a text file, or is damaged: line {line} has a NUL character. '
            "Save it as CSV or xlsx."
        )


def _encoding(path: Path, stream: BinaryIO, options: Options | None) -> tuple[str, str]:
    """The codec and its error handler."""
    head = stream.read(_BLOCK_BYTES)
    if marked := next((name for mark, name in _MARKS if head.startswith(mark)), None):
        return marked, "strict"
    if options is not None and options.encoding is not None:
        return options.encoding, "strict"
    if len(head) > 3 and (head[0] == head[2] == 0 or head[1] == head[3] == 0):
        return "utf-16-be" if head[0] == 0 else "utf-16-le", "strict"
    require_text(path, head.decode("latin-1"), 1)
    stream.seek(0)
    fault = _first_fault(path, stream)
    if fault is None:
        return "utf-8", "strict"
    line, block, mixed = fault
    advice = "Save the whole file as UTF-8"
    if options is not None:
        advice += f", or name its encoding, as in {options.spelled('encoding', 'cp1250')}"
    if mixed:
        raise DataError(f'Line {line} of "{path}" is not in UTF-8. {advice}.')
    page = max(_CODE_PAGES, key=lambda page: _plausibility(block.decode(page, "replace")))
    warn(
        f'"{path}" is not in UTF-8, and was read as {_CODE_PAGES[page]}. '
        f"Do names look wrong? {advice}."
    )
    # The five bytes that Windows-1252 lacks stay distinct, so no two labels merge.
    return page, "backslashreplace"


def _first_fault(path: Path, stream: BinaryIO) -> tuple[int, bytes, bool] | None:
    """The first line that is not UTF-8, the bytes about it, and whether UTF-8 letters occur too."""
    lines, letters = 1, False
    while block := stream.read(_BLOCK_BYTES) + stream.readline(_BLOCK_BYTES):
        try:
            text, used = codecs.utf_8_decode(block, "strict", not stream.peek(1))  # type: ignore[attr-defined]
        except UnicodeDecodeError as error:
            letters = letters or not block.decode("utf-8", "ignore").isascii()
            return lines - 1 + len(block[: error.start + 1].splitlines()), block, letters
        stream.seek(used - len(block), io.SEEK_CUR)
        lines += block.count(b"\n") or block.count(b"\r")
        letters = letters or not text.isascii()
        require_within(f'"{path}"', lines, limits.MOST_ROWS, "rows")
    return None


def _plausibility(text: str) -> int:
    """The wrong code page puts capitals and signs inside words, where the right one has accents."""
    score = 0
    for match in re.finditer(r"[^\0-\x7f]", text):
        at, sign = match.start(), match[0]
        before, after = text[at - 1 : at], text[at + 1 : at + 2]
        if sign == "\u2019" and after == "s":
            score += 3
        elif sign.islower() and (before.isalpha() or after.isalpha()):
            score += 2
        elif sign.isupper():
            score += 0 if before.islower() else 2
        else:
            score += sign in "\xa0°±²³\u2013\u2014"
    return score
