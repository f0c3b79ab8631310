"""Brings the public benchmark into the user's cache, checked against its checksums."""

import http.client
import os
import urllib.request
from pathlib import Path

from pastune.errors import InputError
from pastune.support.cache import cache_entry
from pastune.support.files import MAX_FILE_BYTES, sha256
from pastune.support.outputs import CACHE_ENTRY, write_file

URL = (
    "https://raw.githubusercontent.com/apache/incubator-kie-optaplanner/"
    "741992b410cbd03b9b7db79f575f13b9ec6becd0/optaplanner-examples/data/pas/import"
)
TIMEOUT_SECONDS = 20.0

CHECKSUMS = {
    "testdata01": "8abbb7ff5eded87933923f4baa14e5a68715badff643d8a920040e3714894ee1",
    "testdata02": "da22b61486cf63c619ff597a8c42dfbacd45b296d673ff010b38f503e352333d",
    "testdata03": "2f4941df9809127c5d74407c117b254ed6563e8de626b5f498c5fbb241453e19",
    "testdata04": "313ea0e29ec24aa86effeda6bcf5057b29a9d191f2dd82e21dda4f47080ab6f6",
    "testdata05": "5b5998331fa568c015281c6c1aa0eea55ac31d5d7e0fa859a29d792f6cdf6655",
    "testdata06": "ae41c5c48642afb9a17e5842294b3834b3d3b50673850c810294bd6f94d46320",
    "testdata07": "2813a48e81fbad970cbe78e7e75d83c575dfad18775ccecf6e09916df9949ec1",
    "testdata08": "9980be8c45617702b80a22e532d3b6eb9c2aa008660da1cc3fa542e46af0945f",
    "testdata09": "58266e4393c5f9d0faf9d9084bbcc16b4171f3590269856bea1004a77a2680b7",
    "testdata10": "92f42ed7c0c076fd069f79b6796f4aa18f72af6cf6b5840ff029fc01641866a8",
    "testdata11": "490bf3ab0e0d7194481f4c3e572a5dfae2d090d39456e39f29c58be3de0173cc",
    "testdata12": "9cce6b6732b50ca0ada87ffba6f5e4555361ac79a05fac0e9a8501717bd02a77",
    "testdata13": "7f5416bbd62cf3945e331d30a72f53ceb6acd978044496cfe321ba698619a8ef",
}


def cached_path(name: str) -> Path:
    return cache_entry("instances", f"{name}.txt")


def is_intact(name: str) -> bool:
    path = cached_path(name)
    return path.is_file() and sha256(path.read_bytes()) == CHECKSUMS[name]


def download(name: str, url: str | None = None, timeout: float = TIMEOUT_SECONDS) -> None:
    address = f"{(url or os.environ.get('PASTUNE_BENCHMARK_URL') or URL).rstrip('/')}/{name}.txt"
    # A transfer can be damaged by chance, so that earns one more try.
    for _ in range(2):
        try:
            content, is_cut_short = _received(address, timeout)
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(
                f"cannot download {address} ({getattr(error, 'reason', error)}). If you are "
                "offline, import copies with `pastune instances fetch --from DIR`, or use the "
                "built-in generated01 to generated06"
            ) from None
        if sha256(content) == CHECKSUMS[name]:
            write_file(cached_path(name), content, CACHE_ENTRY)
            return
    fault = "has the wrong checksum"
    if is_cut_short:
        fault = f"was cut short after {len(content):,} bytes"
    raise InputError(f"{address} {fault}; try again, or import a copy with --from")


def _received(address: str, timeout: float) -> tuple[bytes, bool]:
    """What arrives, and whether it is known to be only a part."""
    content = b""
    with urllib.request.urlopen(address, timeout=timeout) as response:
        try:
            while len(content) < MAX_FILE_BYTES and (part := response.read1(2**16)):
                content += part
        except (OSError, http.client.IncompleteRead):
            return content, True
        if (length := response.headers.get("Content-Length", "")).isdecimal():
            return content, len(content) < min(int(length), MAX_FILE_BYTES)
    return content, content.startswith(b"ARTICLE") and not content.rstrip().endswith(b"END.")


def import_copy(name: str, path: Path) -> None:
    content = path.read_bytes() if path.stat().st_size <= MAX_FILE_BYTES else b""
    # A checkout on Windows may have changed the line ends.
    for candidate in (content, content.replace(b"\r\n", b"\n")):
        if sha256(candidate) == CHECKSUMS[name]:
            write_file(cached_path(name), candidate, CACHE_ENTRY)
            return
    raise InputError(
        f"{path}: its checksum is not that of the benchmark's {name}; get a fresh copy, or give "
        "its path wherever an instance is asked for"
    )


def fetch(names: list[str], source: Path | None, url: str | None, timeout: float) -> dict[str, str]:
    """Downloads the instances, or imports them from `source`. Says what became of each."""
    if source and not any((source / f"{name}.txt").is_file() for name in names):
        raise InputError(f"--from {source}: no file there is named like {names[0]}.txt")
    outcome = {}
    for name in names:
        damaged = cached_path(name).exists()
        if is_intact(name):
            outcome[name] = "already cached"
        elif source is None:
            download(name, url, timeout)
            outcome[name] = "damaged, replaced" if damaged else "downloaded"
        elif (source / f"{name}.txt").is_file():
            import_copy(name, source / f"{name}.txt")
            outcome[name] = "damaged, replaced" if damaged else "imported"
        else:
            outcome[name] = "not in that folder"
    return outcome
