"""Which reader a file needs. Its first bytes tell, since its name may not."""

from pathlib import Path

from .._errors import DataError
from .decoding import open_bytes
from .delimited import read_delimited
from .frames import read_parquet
from .options import Options
from .source import Source
from .workbook import read_workbook

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "an xls workbook, or one with a password. Save it as plain xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF document. Save the table as xlsx or CSV",
}


def read_file(path: Path, options: Options) -> Source:
    with open_bytes(path) as stream:
        head = stream.read(5)
    for mark, reason in _REFUSED.items():
        if head.startswith(mark):
            raise DataError(f'"{path}" is {reason}.')
    if head.startswith(b"PK\x03\x04"):
        return read_workbook(path, options)
    if options.sheet is not None:
        raise DataError(f'"{path}" is not a workbook, so it has no sheet "{options.sheet}".')
    if head == b"PAR1\x15":  # with the start of Thrift's record, as PAR1 could name a column
        return read_parquet(path)
    return read_delimited(path, options)
