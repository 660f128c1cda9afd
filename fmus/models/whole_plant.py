"""The controlled plant as one model: the components, wired and stepped in the master's order."""

from collections.abc import Callable
from dataclasses import replace

from fmus.declaration import Model, PlantSize, Scalar, Updates, Values, Variable, signal
from fmus.models import components, wiring
from fmus.models.maths import minimum

TOTALS = (
    signal("output", "P_electric", "W", "Power of stacks, standby, pumps and boiler", mean=True),
    signal("output", "n_flow_hydrogen", "mol/s", "Hydrogen from all stacks", mean=True),
)


def _read(values: Updates, name: str) -> Scalar:
    array, _, index = name.partition("[")
    return values[array][int(index[:-1]) - 1] if index else values[name]


def model(size: PlantSize) -> Model:
    parts = {name: components(size)[role] for name, role in wiring.instances(size).items()}
    sources = {str(target): str(source) for source, target in wiring.connections(size)}
    sources |= {str(port): name for name, ports in wiring.commands(size).items() for port in ports}
    shared = {v.name: v for part in parts.values() for v in part.of_kind("parameter")}
    commands = [v for v in parts["controller"].of_kind("input") if next(v.scalars()).name in wiring.commands(size)]
    inner: list[Variable] = [
        replace(v, name=f"{name}.{v.name}") for name, part in parts.items() for v in part.of_kind("output", "state")
    ]

    def own_values(name: str, known: Updates) -> Values:
        own = {v.name: known[v.name] for v in parts[name].of_kind("parameter")}
        own |= {v.name: known[f"{name}.{v.name}"] for v in parts[name].of_kind("output", "state")}
        for v in parts[name].of_kind("input"):
            read = [_read(known, sources[f"{name}.{scalar.name}"]) for scalar in v.scalars()]
            own[v.name] = read if v.is_array else read[0]
        return Values(**own)

    def in_turn(v: Values, advance: Callable[[Model, Values], Updates]) -> Updates:
        new: Updates = {}
        for name, part in parts.items():
            new |= {f"{name}.{key}": value for key, value in advance(part, own_values(name, vars(v) | new)).items()}
        return new

    def step(v: Values, time: Scalar, h: Scalar) -> Updates:
        new = in_turn(v, lambda part, own: part.step(own, time, h))
        powers = (".P_stacks", ".P_pumps", ".P_pump", ".P_boiler", ".P_standby_total")
        return new | {
            "P_electric": sum(value for name, value in new.items() if name.endswith(powers)),
            "n_flow_hydrogen": sum(value for name, value in new.items() if name.endswith(".n_flow_hydrogen")),
        }

    return Model(
        "Plant",
        f"A controlled plant of {size.groups} groups of {size.stacks_per_group} stacks, with its network and hall",
        (*shared.values(), *commands, *TOTALS, *inner),
        lambda v: in_turn(v, lambda part, own: part.initialise(own)),
        step,
        lambda v: minimum(*(part.longest_step(own_values(name, vars(v))) for name, part in parts.items())),
    )
