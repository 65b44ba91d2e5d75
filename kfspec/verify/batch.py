"""Runs many scenarios: here, in several processes, or on a Dask cluster."""

from __future__ import annotations

import functools
import itertools
import multiprocessing
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from dataclasses import dataclass, is_dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from kfspec import compiling, loading
from kfspec.errors import UsageError
from kfspec.language.source.diagnostics import Source, SpecError
from kfspec.loading import parts_of
from kfspec.runtime.controller import Controller
from kfspec.sim.simulation import Simulation
from kfspec.verify import runner
from kfspec.verify.verdicts import Place, Result, place_of

# A Dask worker has several threads, but one controller for each spec and one MuJoCo warning hook.
_ONE_AT_A_TIME = threading.Lock()


class Observer(runner.Listener, Protocol):
    """Watches one run, in the process that simulates it."""

    def finish(self, result: Result) -> Any:
        """Returns what it has to show, which must pickle."""


@dataclass(frozen=True)
class Job:
    """One run, named so that another process can load it for itself.

    Attributes:
        path, scenario: The spec's file, and an index into its scenarios.
        resolver: In place of the spec's own.
    """

    path: Path
    scenario: int
    case: tuple[int, ...]  # a place on each axis of the sweep
    observer: Callable[[Simulation], Observer] | None = None  # must pickle
    resolver: str | None = None
    batch: str = ""  # tells a worker that outlives a command to read the files again


@dataclass(frozen=True)
class Done:
    result: Result
    observed: Any  # by the job's observer, or None


def jobs_of(spec: loading.Spec) -> Iterator[tuple[str, Job]]:
    """Each run of each scenario, with its label, such as `bumped[shove=20]`."""
    for i, scenario in enumerate(parts_of(spec).checked.scenarios):
        places = itertools.product(*(range(len(axis)) for axis in scenario.sweep.values()))
        for case, place in zip(scenario.cases(), places, strict=True):
            yield (
                scenario.label(case),
                Job(spec.path, i, place, resolver=parts_of(spec).checked.control.resolver),
            )


def run_job(job: Job, spec: loading.Spec, controller: Controller) -> Done:
    """Simulates and judges it here. A run that cannot be set up is a fault, and raises nothing."""
    scenario = parts_of(spec).checked.scenarios[job.scenario]
    axes = zip(scenario.sweep.items(), job.case, strict=True)
    case = {str(name): axis[i] for (name, axis), i in axes}
    try:
        simulation = runner.prepare(controller, scenario.run(case))
    except (SpecError, ValueError) as error:
        # `check` does not try every combination of a sweep, and one must not cost the others.
        name, place = Source(spec.path).name, place_of(scenario.name.span)
        fault = f"it cannot be set up: {str(error).strip()}"
        return Done(Result(name, scenario.label(case), place, 0.0, 0.0, fault), None)
    observer = job.observer(simulation) if job.observer else None
    result = runner.simulate(spec.path, simulation, [observer] if observer else [])
    return Done(result, observer.finish(result) if observer else None)


@functools.lru_cache(maxsize=8)
def _prepared(path: Path, resolver: str | None, batch: str) -> tuple[loading.Spec, Controller]:
    with warnings.catch_warnings(action="ignore"):  # the command has given them already
        spec = loading.load(path, resolver=resolver)
        return spec, compiling.compile(spec)


def _work(job: Job) -> Done:
    with _ONE_AT_A_TIME:
        done = run_job(job, *_prepared(job.path, job.resolver, job.batch))
    return _with_files(done, lambda name: str(Path(name).absolute()))


def _received(done: Done) -> Done:
    """A worker names files in full, since it may run in another folder."""
    return _with_files(done, lambda name: Source(Path(name)).name)


def _with_files(done: Done, rename: Callable[[str], str]) -> Done:
    def moved(part: Any) -> Any:
        if isinstance(part, Place):
            return replace(part, file=rename(part.file))
        if is_dataclass(part) and not isinstance(part, type):
            return replace(part, **{key: moved(value) for key, value in vars(part).items()})
        return list(map(moved, part)) if isinstance(part, list) else part

    return replace(done, result=replace(moved(done.result), spec=rename(done.result.spec)))


def run_jobs(
    jobs: Sequence[Job], specs: dict[Path, loading.Spec], processes: int, scheduler: str | None
) -> Iterator[Done]:
    """The outcomes in the order given, whatever order they finish in.

    Args:
        specs: The loaded spec of each job's path.
        processes: How many to use on this computer; 1 is this process.
        scheduler: The address of a Dask scheduler to use instead.

    Raises:
        UsageError: A worker was lost, or the cluster cannot be used.
    """
    if scheduler:
        yield from _on_dask(jobs, scheduler)
    elif processes > 1 and len(jobs) > 1:
        for path in dict.fromkeys(job.path for job in jobs):
            compiling.compile(specs[path])  # once, rather than in every process
        pool = ProcessPoolExecutor(min(processes, len(jobs)), multiprocessing.get_context("spawn"))
        try:
            yield from map(_received, pool.map(_work, jobs))
        except BrokenExecutor:
            raise UsageError("a worker process was killed; try a lower -j") from None
        finally:
            pool.shutdown(cancel_futures=True)
    else:
        for path, group in itertools.groupby(jobs, lambda job: job.path):
            controller = compiling.compile(specs[path])
            yield from (run_job(job, specs[path], controller) for job in group)


def _on_dask(jobs: Sequence[Job], address: str) -> Iterator[Done]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UsageError("--scheduler needs Dask: install kfspec with its `dask` extra") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        futures = client.map(_work, [replace(job, batch=client.id) for job in jobs], pure=False)
        try:
            yield from (_received(future.result()) for future in futures)
        except SpecError as error:
            reason = error.diagnostics[0].message
            raise UsageError(f"Dask's workers must see the same files: {reason}") from None
        except (KilledWorker, CancelledError) as error:
            raise UsageError(f"the Dask cluster gave up on a run: {error}") from None
