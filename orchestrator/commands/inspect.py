"""python -m orchestrator inspect X.fmu --as building"""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

from fmus.declaration import Model, PlantSize
from fmus.models import components
from orchestrator.commands.terminal import print_table
from orchestrator.config.loading import load_config
from orchestrator.cosim.units import declared_unit
from orchestrator.errors import InputError
from orchestrator.exchange import ports
from orchestrator.exchange.foreign import Foreign, open_model

MOST_LISTED = 80


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("fmu", type=Path, help="an FMU, a Python file with a pythonfmu class, or a Modelica file")
    parser.add_argument("--as", dest="role", choices=list(components(PlantSize())), help="the component to replace")
    parser.add_argument("--config", type=Path, help="take the plant's size from this config")


def _matches(foreign: Foreign, model: Model) -> dict[str, str | None]:
    ours = ports.ports_of(model)
    found: dict[str, str | None] = {p.name: p.name for p in ours if p.name in ports.candidates(foreign, p)}
    for port in sorted((p for p in ours if p.name not in found), key=lambda port: port.optional):
        found[port.name] = ports.likely_match(foreign, port, set(filter(None, found.values())))
    return found


def _compare(foreign: Foreign, model: Model, role: str, path: Path, valid: bool) -> None:
    found, rows, lines = _matches(foreign, model), [], []
    for port in ports.ports_of(model):
        name = found[port.name]
        verdict = (
            "same name" if name == port.name else "a guess: check it" if name else "" if port.optional else "MISSING"
        )
        try:
            if name:
                ports.bind(foreign, port, name)
        except ValueError:
            verdict = "WRONG UNIT"
        unit = declared_unit(foreign.variables[name]) or "none" if name else ""
        rows.append([port.name, port.kind + ", optional" * port.optional, port.unit, name or "", unit, verdict])
        if name != port.name and (name or not port.optional):
            key = port.name if port.name.isidentifier() else json.dumps(port.name)
            lines.append(
                "# " * port.optional + f"{key} = {json.dumps(name or '?', ensure_ascii=False)}  # {port.description}"
            )
    print_table(["Our port", "Kind", "Unit", "Its variable", "Unit", ""], rows, numbers=False)
    print(f"[components.{role}]\nfmu = {json.dumps(path.resolve().as_posix(), ensure_ascii=False)}")
    print("\n".join([*(["validate = false"] * (not valid)), *([f"\n[components.{role}.ports]"] * bool(lines)), *lines]))


def execute(arguments: Namespace) -> None:
    foreign, valid = open_model(arguments.fmu, validate=False), True
    try:
        open_model(arguments.fmu, validate=True)
    except InputError:
        valid = False
    description = foreign.description
    interface, exchange = foreign.interface(None)
    kind = "model exchange" if exchange else "co-simulation"
    tool = description.generationTool or "an unnamed tool"
    print(f"{description.modelName}: FMI {description.fmiVersion}, {kind}, from {tool}")
    if interface and (missing := foreign.missing_binary(interface)):
        print(f"It {missing}.")
    order = ("input", "output", "parameter", "local")
    listed = sorted(
        (v for v in foreign.variables.values() if v.causality in order), key=lambda v: order.index(v.causality)
    )
    rows = [[v.name, v.causality, declared_unit(v) or "", str(v.start or ""), v.description or ""] for v in listed]
    print_table(["Its variable", "Kind", "Unit", "Start", "Meaning"], rows[:MOST_LISTED], numbers=False)
    if len(rows) > MOST_LISTED:
        print(f"and {len(rows) - MOST_LISTED} more")
    if arguments.role:
        size = load_config(arguments.config).size if arguments.config else PlantSize()
        _compare(foreign, components(size)[arguments.role], arguments.role, arguments.fmu, valid)
