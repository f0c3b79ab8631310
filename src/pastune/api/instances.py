"""Loads an instance."""

import os

from pastune.experiment.ward_door import read_instance
from pastune.formats.catalogue import find_path
from pastune.problem.instance import Instance
from pastune.problem.rules import require_beds


def load_instance(instance: str | os.PathLike[str], *, allow_waiting: bool = False) -> Instance:
    """Reads an instance from a file, a workbook or a folder of CSV files, or finds it by name.

    Args:
        instance: A path, or a name such as "generated01" or "testdata01".
        allow_waiting: Whether an instance with more patients than beds is accepted. By default it
            is refused.

    Returns:
        The instance.

    Raises:
        InputError: If there is no such instance, or its file has a mistake.

    Example:
        >>> import pastune
        >>> len(pastune.load_instance("generated01").patients)
        652
    """
    loaded = read_instance(instance)
    where = str(find_path(os.fspath(instance)) or loaded.name)
    if loaded.is_ward:
        from pastune.ward.planning.planning_day import require_beds_soon
        from pastune.ward.planning.roll_call import announce_listing
        from pastune.ward.ward import as_ward

        announce_listing(as_ward(loaded))
        if not allow_waiting:
            require_beds_soon(as_ward(loaded), where)
    elif not allow_waiting:
        require_beds(loaded, where)
    return loaded
