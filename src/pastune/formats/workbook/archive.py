"""The ZIP archive that an .xlsx or .ods file is."""

import zipfile
from pathlib import Path

from pastune.errors import InputError

_MOST_UNPACKED_BYTES = 512 * 2**20


def read_part(archive: zipfile.ZipFile, name: str, path: Path) -> bytes:
    """Unpacks the member `name` of the workbook `path`. Raises InputError if it is too large."""
    if archive.getinfo(name).file_size > _MOST_UNPACKED_BYTES:
        raise InputError(f"{path}: it is too large; save the sheets that matter as CSV")
    return archive.read(name)
