"""Digests of pastune's own source files, as they were when pastune was imported.

Its modules load one by one as they are needed, so the files may change in between: by a `git
pull` or a `pip install -U` beside a running notebook.
"""

import hashlib
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# These have no kernels, and no package with kernels imports them. All else may reach a kernel.
ABOVE_THE_KERNELS = (
    *("api", "cli", "execution", "experiment", "formats", "report"),
    *("results", "runs", "study", "tuning", "ward"),
)


def _digest(left_out: tuple[str, ...] = ()) -> str:
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).parts for path in _PACKAGE.rglob("*.py")):
        file = _PACKAGE.joinpath(*name)
        if name[0] not in left_out and file.is_file():  # an editor's lock is a link to nowhere
            # A checkout on Windows has other line ends, and is the same code.
            digest.update(file.read_bytes().replace(b"\r\n", b"\n") + b"\0")
    return digest.hexdigest()


CODE_DIGEST = _digest()[:12]
KERNEL_DIGEST = _digest(ABOVE_THE_KERNELS)


def is_own_source(file: str) -> bool:
    return Path(file).is_relative_to(_PACKAGE)


def kernel_sources_have_changed() -> bool:
    """If they have, this process may hold a mixture of old and new code."""
    try:
        return _digest(ABOVE_THE_KERNELS) != KERNEL_DIGEST
    except OSError:  # they are being replaced at this moment
        return True
