"""The study that a tuning leaves in its folder, for a later command that is given none."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pastune.results.store import Store


@dataclass(frozen=True)
class StoredStudy:
    """A study as it was when its folder lay at `home`.

    Attributes:
        content: What a study file would hold, with absolute paths.
        home: Where the folder was, if that is known.
    """

    content: dict[str, Any]
    home: str | None

    def locate(self, file: Path, folder: Path) -> Path:
        """Where a file of the study is now that its folder is at `folder`.

        A project may have been moved, renamed or copied as a whole. So this is the place that lies
        from the folder as the file once did, if there is a file there, and else the old place.
        """
        here = folder.absolute()
        places = []
        if self.home and Path(self.home) != here:
            places = [Path(os.path.normpath(here / os.path.relpath(file, self.home)))]
        elif not self.home and not file.exists():  # the longest tail of the path is the likeliest
            tails = [Path(*file.parts[first:]) for first in range(1, len(file.parts))]
            places = [above / tail for tail in tails for above in (here, *here.parents)]
        found = next((place for place in places if place.exists()), file)
        return file if file.exists() and found.samefile(file) else found


class StoredStudies:
    def __init__(self, store: Store) -> None:
        self._store = store

    def whole(self) -> StoredStudy | None:
        """All that has been tuned in the folder, as one study for the finals."""
        return self._store.get("study", StoredStudy)

    def of_tuning(self, name: str) -> StoredStudy | None:
        """The study under which that tuning was made, or failing that the whole."""
        return self._store.get(f"study of/{name}", StoredStudy) or self.whole()

    def set_whole(self, content: dict[str, Any]) -> None:
        self._store.put("study", self._stored(content))

    def set_of_tuning(self, name: str, content: dict[str, Any]) -> None:
        self._store.put(f"study of/{name}", self._stored(content))

    def _stored(self, content: dict[str, Any]) -> StoredStudy:
        return StoredStudy(content, str(self._store.folder.absolute()))
