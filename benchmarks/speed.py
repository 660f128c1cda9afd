"""The cost of a plant-year, and of a first try."""

import statistics
import sys
import tempfile
import tomllib
from collections.abc import Iterator
from typing import Any

from benchmarks.harness import FASTEST, ROOT, STEPS_PER_DAY, Bench, Row, measure, orchestrator

EXAMPLE = tomllib.loads((ROOT / "examples/whole_site.toml").read_text(encoding="utf-8"))
WHOLE_SITE = {table: EXAMPLE[table] for table in EXAMPLE.keys() - {"title", "run", "scheduler", "inputs"}}
YEARS: list[tuple[str, str, dict[str, Any], float]] = [
    ("pythonfmu, OR-Tools", "pv", {}, 0.6),
    ("native, dynamic", "pv", FASTEST, 0.10),
    ("native, dynamic", "synthetic wind", FASTEST | {"inputs.power.synthetic": "wind"}, 0.15),
    ("native, dynamic, changing forecast", "pv", FASTEST | {"forecast.kind": "error"}, 0.15),
    ("native, dynamic, optimised", "pv", FASTEST | {"run.strategies": ["optimised"]}, 0.25),
    ("native, dynamic, the whole site, tuned", "pv", FASTEST | WHOLE_SITE | {"run.strategies": ["tuned"]}, 0.15),
]


def year(bench: Bench) -> Iterator[Row]:
    """The baseline is taken between the runs, because the machine's speed drifts."""
    measured = []
    for name, source, keys, target in YEARS:
        source, inputs = bench.inputs(source) if source == "pv" else (source, {})
        costs = []
        for _ in range(bench.repeats):
            bench.take_baseline()
            costs.append(bench.run({"run.days": 364, **inputs, **keys}, repeats=1))
        measured.append((f"364 days of {source}: {name}", sorted(costs)[len(costs) // 2], target))
    baseline = statistics.median(bench.baselines) if bench.baselines else None
    if baseline:
        spread = f"{min(bench.baselines):.0f} to {max(bench.baselines):.0f}"
        yield "Baseline: a step of seven empty pythonfmu FMUs", f"{baseline:.0f} µs ({spread})", ""
    for name, cost, target in measured:
        per_step = cost.seconds / (364 * STEPS_PER_DAY) * 1e6
        ratio = f", ratio {per_step / baseline:.3f}" if baseline else ""
        memory = f"{cost.parent_mb:.0f} + {cost.worker_mb:.0f} MB"
        yield name, f"{cost.seconds:.1f} s, {per_step:.1f} µs a step{ratio}, {memory}", f"ratio {target:g}"


def start(bench: Bench) -> Iterator[Row]:
    make = ["make", "--silent", "fmus", f"PYTHON={sys.executable}"]
    measure(make)
    with tempfile.TemporaryDirectory() as out:
        day = orchestrator("configs/one_day.toml", "--quiet", "--overwrite", "--out", out)
        seconds = [measure(make).seconds + measure(day).seconds for _ in range(bench.repeats + 2)]
    yield "Cached `make fmus` and `configs/one_day.toml`", f"{statistics.median(seconds):.1f} s", "about 5 s"
