"""Sends runs to a dask.distributed cluster. A task carries all that it needs."""

import importlib
import pickle
import sys
import types
from concurrent.futures import Future
from dataclasses import replace
from functools import lru_cache
from typing import Any

from pastune import __version__
from pastune.errors import InputError, PastuneError
from pastune.formats.packing import pack_instance, unpack_instance
from pastune.operators.interface import Component, Operator, Source
from pastune.operators.registry import BUILT_IN, load_source
from pastune.runs.compute import compute
from pastune.runs.inputs import Problem
from pastune.runs.run import Outcome, Run

_CONNECT_SECONDS = 15


class ClusterError(PastuneError):
    """The cluster as a whole cannot be used."""


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                "--scheduler needs dask.distributed; install it with `pip install distributed`"
            ) from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"--scheduler {address}: cannot connect ({error}); give the address of a running "
                "Dask scheduler, such as tcp://HOST:8786"
            ) from None
        try:
            found = set(self._client.run(_version).values()) - {__version__}
        except ImportError:
            found = {"none"}
        if found:
            self._client.close()
            raise InputError(
                f"--scheduler {address}: its workers need pastune {__version__}, but have "
                f"{', '.join(found)}; install the same version there"
            )

    def submit(self, run: Run, keep_population: bool) -> Future[Outcome]:
        result: Future[Outcome] = Future()
        task = self._client.submit(
            _compute_packed, _pack(run), keep_population, key=f"pastune-{keep_population}-{run.key}"
        )

        def deliver(done: Any) -> None:
            try:
                result.set_result(done.result())
            except BaseException as error:
                lost = done.cancelled() or self._client.status != "running"
                gone = "the Dask scheduler was lost; repeat the command to carry on"
                result.set_exception(ClusterError(gone) if lost else error)
            done.release()

        task.add_done_callback(deliver)
        return result

    def close(self) -> None:
        self._client.close(timeout=1)


def _version() -> str:
    return __version__


def _pack(run: Run) -> bytes:
    """Plain data, so that the scheduler and a replacement worker need nothing sent before."""
    problem, operator = run.problem, run.operator
    setting = problem.weights, problem.start, problem.reference, problem.protocol
    place = pack_instance(problem.instance), *setting
    parts = _pack_component(operator), _pack_component(operator.accept)
    rest = run.configuration, run.population, run.budget, run.seed
    return pickle.dumps((__version__, place, run.alpha, operator.name, parts, rest))


def _pack_component(component: Component) -> tuple[str, Source | bytes | None]:
    name = component.name.partition("+")[0]
    if component.source or component.built_in:
        return name, component.source
    import cloudpickle  # comes with dask; it carries a notebook's functions by value

    if home := sys.modules.get(component.function.__module__):
        cloudpickle.register_pickle_by_value(home)
    return name, cloudpickle.dumps(component)


@lru_cache(maxsize=64)
def _unpack_component(name: str, carrier: Source | bytes | None) -> Any:
    if isinstance(carrier, bytes):
        component = pickle.loads(carrier)
        home = component.function.__module__
        try:
            importlib.import_module(home)
        except ImportError:  # numba looks the module up, though it needs nothing from it
            sys.modules[home] = types.ModuleType(home)
        return component
    found = vars(load_source(carrier)).values() if carrier else BUILT_IN
    return next(each for each in found if isinstance(each, Component) and each.name == name)


def _compute_packed(packed: bytes, keep_population: bool) -> Outcome:
    version, (instance, *setting), alpha, name, (own, rule), rest = pickle.loads(packed)
    if version != __version__:
        raise PastuneError(f"a worker has pastune {__version__}; install {version} there")
    operator: Operator = replace(
        _unpack_component(*own), name=name, accept=_unpack_component(*rule)
    )
    problem = Problem(unpack_instance(instance), *setting)
    return compute(Run(problem, alpha, operator, *rest), keep_population)
