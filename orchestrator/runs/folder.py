"""The output folder: who may write to it, and whether a run in it can go on."""

import itertools
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args

from filelock import FileLock, Timeout

from orchestrator.config.loading import as_table, flatten, from_table
from orchestrator.config.schema import Strategy
from orchestrator.errors import InputError
from orchestrator.runs.storage import read_json, write_json

RUN, SUMMARY, REPORT, LOCK = "run.json", "summary.json", "report.html", ".lock"
CHECKPOINT, LEDGER = "checkpoint.json", "ledger.json"  # in each strategy's folder
_OF_A_STRATEGY = (LEDGER, CHECKPOINT, "timeseries.parquet", "parts")
_FREE_TO_CHANGE = ("title", "run.processes", "run.checkpoint_days")


def default_folder(name: str, reuse: bool) -> Path:
    """results/NAME, then results/NAME-2 and so on: the first that is new or, to reuse, the last that is not."""
    last = Path("results", name)
    for folder in itertools.chain([last], (Path("results", f"{name}-{n}") for n in itertools.count(2))):
        if not folder.exists():
            break
        last = folder
    return last if reuse else folder


def _results_in(folder: Path) -> list[Path]:
    within = [folder / strategy / name for strategy in get_args(Strategy) for name in _OF_A_STRATEGY]
    return [path for path in (folder / SUMMARY, folder / REPORT, *within, folder / RUN) if path.exists()]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    lock = FileLock(folder / LOCK)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another run is writing here. Wait for it, or choose another --out.") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}). Choose another --out.") from error
    try:
        yield
    finally:
        lock.release()


def _numbered(value: Any) -> Any:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = {str(number): entry for number, entry in enumerate(value, 1)}
    return {name: _numbered(inner) for name, inner in value.items()} if isinstance(value, dict) else value


def differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[str]:
    """What has changed between two provenances that would change the results. Files count by content, not by path."""
    completed = as_table(from_table(old["config"], RUN))  # keys that its release lacked take their defaults
    was, now = (flatten(_numbered(table)) for table in (completed, new["config"]))
    found = [
        f"{key} was {was.get(key, 'not set')} and is {now.get(key, 'not set')}"
        for key in sorted(was.keys() | now.keys())
        if was.get(key) != now.get(key) and key not in _FREE_TO_CHANGE and not key.endswith((".file", ".fmu"))
    ]
    hashes = {report["key"]: report.get("sha256") for report in old["inputs"]}
    changed = [report for report in new["inputs"] if report.get("sha256") != hashes.get(report["key"])]
    found += [f"the file of {own['key']} has changed ({own['description'].split(' (')[0]})" for own in changed]
    for name, fmu in new["fmus"].items():
        if fmu["swapped"] and fmu["sha256"] != old["fmus"].get(name, {}).get("sha256"):
            found.append(f"the FMU of {name} has changed ({fmu['file']})")
    return found


def claim(folder: Path, provenance: Mapping[str, Any], resume: bool, overwrite: bool) -> list[str]:
    """Make a locked folder ready for this run, and return warnings."""
    if resume and (folder / RUN).exists():
        old = read_json(folder / RUN)["provenance"]
        if changes := differences(old, provenance):
            listed = "".join(f"\n  {change}" for change in changes[:10])
            raise InputError(
                f"{folder}: cannot be resumed, because{listed}\nUndo that, or start anew with --out or --overwrite."
            )
        begun = f"The run was begun with the models of another build (release {old['versions']['rep2h-cosim']})."
        return [begun] if old["models"] != provenance["models"] else []
    if (existing := _results_in(folder)) and not overwrite:
        raise InputError(
            f"{folder}: already holds results ({existing[0].relative_to(folder)}). Choose another --out, go on with "
            "--resume, or replace them with --overwrite."
        )
    for path in existing:
        shutil.rmtree(path) if path.is_dir() else path.unlink()
    write_json(folder / RUN, {"provenance": provenance})
    return []
