"""python -m tools.lever_study CONFIG FOLDER: what each lever of the optimised strategy contributes, as Markdown."""

import subprocess
import sys
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from orchestrator.config.schema import Optimised
from orchestrator.report.wording import INDICATORS, label
from orchestrator.validation.tables import markdown

LEVERS = list(Optimised.model_fields)
FOR_FORECASTS = ["follow_power", "hedge"]
NO_EXCHANGER = {"group.A_bhe": 0, "controller.V_flow_preheat_rated": 1e-6, "controller.V_flow_recovery_rated": 1e-6}
COLUMNS = ("hydrogen_nm3", "energy_efficiency", "operating_margin", "lcoh_per_kg", "mechanical_damage", "cold_starts")


def only(*levers: str) -> dict[str, Any]:
    return {f"optimised.{name}": name in levers for name in LEVERS}


def cases() -> dict[str, dict[str, Any]]:
    plain, error = [name for name in LEVERS if name != "hedge"], {"forecast.kind": "error"}
    return {
        "no lever": only(),
        **{f"only `{name}`": only(name) for name in plain},
        "all levers": {},
        **{f"all but `{name}`": {f"optimised.{name}": False} for name in plain},
        "all, with no exchanger": NO_EXCHANGER,
        "all, forecast error": error,
        **{f"all but `{name}`, forecast error": error | {f"optimised.{name}": False} for name in FOR_FORECASTS},
    }


def main(config: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    quick = {"run.strategies": ["optimised"], "run.backend": "native", "scheduler.model": "dynamic"}
    plan = {"base": str(config.resolve()), "set": quick, "cases": list(cases().values())}
    (folder / "levers.toml").write_text(tomli_w.dumps(plan), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "orchestrator", "sweep", folder / "levers.toml", "--out", folder], check=True)
    keys, totals = (*COLUMNS, "boiler_mwh"), pd.read_parquet(folder / "sweep.parquet").to_dict("records")
    rows = [[name, *(INDICATORS[key].text(own[key]) for key in keys)] for name, own in zip(cases(), totals)]
    print(markdown([["Levers", *(label(key, "CNY") for key in keys)], *rows]))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
