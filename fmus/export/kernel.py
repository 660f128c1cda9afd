"""Trace a model's equations with CasADi and write them as C."""

import hashlib
import json
import math
import shutil
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import casadi

from fmus.declaration import KINDS, DeclarationError, Model, Updates, Values, refuse_name
from fmus.export.toolchain import BuildError

C_FOLDER = Path(__file__).with_name("c")


def trace(model: Model) -> list[Any]:
    """The model as CasADi functions of one vector, which is indexed by value reference."""
    vector = casadi.SX.sym("v", len(model.scalars))
    time, h = casadi.SX.sym("time"), casadi.SX.sym("h")
    elements = iter(casadi.vertsplit(vector))
    symbols = {}
    for variable in model.of_kind(*KINDS):
        scalars = [next(elements) for _ in variable.scalars()]
        symbols[variable.name] = scalars if variable.is_array else scalars[0]
    values, computed = Values(**symbols), model.of_kind("output", "state")

    def results(updates: Updates, others: Updates) -> Any:
        for stray in updates.keys() - others.keys():
            refuse_name(stray, others, "the list of outputs and states")
        merged = others | updates
        flat = [x for v in computed for x in (merged[v.name] if v.is_array else [merged[v.name]])]
        return casadi.densify(casadi.cse(casadi.vertcat(*map(casadi.SX, flat))))

    try:
        starts = results(model.initialise(values), {v.name: v.default for v in computed})
        stepped = results(model.step(values, time, h), {v.name: getattr(values, v.name) for v in computed})
        longest = casadi.SX(model.longest_step(values))
    except DeclarationError as error:
        raise BuildError(f"{model.name}: {error}") from error
    return [
        casadi.Function("traced_initialise", [vector], [starts]),
        casadi.Function("traced_step", [vector, time, h], [stepped]),
        casadi.Function("traced_longest_step", [vector], [longest]),
    ]


def _table(declaration: str, entries: Iterable[str]) -> str:
    return f"static const {declaration}[] = {{\n" + ",\n".join(entries) + "\n};\n"


def _number(value: float) -> str:
    return repr(float(value)) if math.isfinite(value) else "-HUGE_VAL" if value < 0 else "HUGE_VAL"


def write_sources(model: Model, guid: str, folder: Path) -> None:
    """Write equations.h, variables.h and kernel.c."""
    folder.mkdir(parents=True, exist_ok=True)
    generator = casadi.CodeGenerator("equations", {"with_export": False})
    for function in trace(model):
        generator.add(function)
    (folder / "equations.h").write_text(generator.dump())
    rows = (
        f"  {{{json.dumps(v.name)}, {_number(v.start)}, {_number(v.minimum)}, {_number(v.maximum)}, "
        f"{int(v.fixed)}, {int(v.mean)}}}"
        for v in model.scalars
    )
    layout = hashlib.sha256(" ".join([model.name, *(v.name for v in model.scalars)]).encode()).hexdigest()[:31]
    (folder / "variables.h").write_text(
        f'#define MODEL_GUID "{guid}"\n'
        f'#define STATE_LAYOUT "{layout}"\n'
        f"#define N_PARAMETERS {model.count('parameter')}\n"
        f"#define N_SETTABLE {model.count('parameter', 'input')}\n"
        f"#define N_VARIABLES {len(model.scalars)}\n"
        "typedef struct { const char *name; double start, minimum, maximum; int fixed, mean; } Variable;\n"
        + _table("Variable variables", rows)
    )
    shutil.copy(C_FOLDER / "kernel.c", folder)
