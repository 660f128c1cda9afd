"""A flat Modelica model as functions of one vector, which is indexed by value reference."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from typing import Any

import casadi
import numpy as np

from fmus.export.from_modelica import sorting
from fmus.export.from_modelica.expressions import Node, Scope, Unsupported, array, elementwise, name_of

PRE = "__pre__."
# rumoca's groups of variables. The vector begins with the states and their derivatives.
GROUPS = {
    "x": "state",
    "y": "algebraic",
    "w": "algebraic",
    "u": "input",
    "p": "parameter",
    "constants": "constant",
    "z": "discrete",
    "m": "discrete",
}
FLAGS = ("time", "is initial", "may sample")  # these end the vector
SAMPLE_TOLERANCE = 1e-6  # s


@dataclass(frozen=True)
class Entry:
    name: str
    kind: str  # of GROUPS, or "derivative", "pre" or "flag"
    declared: Mapping[str, Any]
    symbol: Any


def _column(expressions: Sequence[Any]) -> Any:
    return casadi.densify(casadi.vertcat(casadi.SX(), *expressions))


def _text_in(node: Node) -> str:
    """The literal parts of a message."""
    if isinstance(node, dict):
        return str(node["String"]) if "String" in node else "".join(map(_text_in, node.values()))
    return "".join(map(_text_in, node)) if isinstance(node, list) else ""


def _is_text(declared: Mapping[str, Any]) -> bool:
    return "String" in (declared.get("start") or {}).get("Literal", {}).get("value", {})


class System:
    def __init__(self, flat: Mapping[str, Any]) -> None:
        self.flat, self.entries, self.arrays = flat, list[Entry](), dict[str, np.ndarray]()
        self.next_samples: list[Any] = []
        for group, kind in GROUPS.items():
            for name, declared in flat[group].items():
                if not _is_text(declared):
                    self._declare(name, "pre" if name.startswith(PRE) else kind, declared)
            for name, declared in flat[group].items() if kind == "state" else ():
                self._declare(f"der({name})", "derivative", {"dims": declared["dims"]})
        for name in FLAGS:
            self._declare(name, "flag", {"dims": []})
        self.symbols = [entry.symbol for entry in self.entries]
        self.position = {symbol.element_hash(): k for k, symbol in enumerate(self.symbols)}
        special: dict[str, Any] = {
            "der": self._derivative,
            "initial": lambda: self.arrays["is initial"],
            "sample": self._sample,
            "pre": self._pre,
        }
        self.value = Scope(self._lookup, special, flat["functions"])
        self.unknowns = self.of_kind("derivative", "algebraic")
        self.solution = self._solved()

    def _declare(self, name: str, kind: str, declared: Mapping[str, Any]) -> None:
        symbols = self.arrays[name] = np.empty(declared["dims"], dtype=object)
        for index in np.ndindex(symbols.shape):
            suffix = f"[{','.join(str(i + 1) for i in index)}]" if index else ""
            label = f"{name[:-1]}{suffix})" if kind == "derivative" else name + suffix
            symbols[index] = casadi.SX.sym(label)
            self.entries.append(Entry(label, kind, declared, symbols[index]))

    def of_kind(self, *kinds: str) -> list[int]:
        return [k for k, entry in enumerate(self.entries) if entry.kind in kinds]

    def positions(self, symbols: np.ndarray) -> list[int]:
        return [self.position[symbol.element_hash()] for symbol in symbols.flat]

    def _lookup(self, name: str) -> np.ndarray:
        if name in self.arrays:
            return self.arrays[name]
        if name in self.flat["enum_literal_ordinals"]:
            return array(self.flat["enum_literal_ordinals"][name])
        if (element := re.fullmatch(r"(.+)\[([\d, ]+)\]", name)) and element[1] in self.arrays:
            return array(self.arrays[element[1]][tuple(int(i) - 1 for i in element[2].split(","))])
        raise Unsupported(f'"{name}" is not a numeric variable of the model')

    def _derivative(self, node: Node) -> np.ndarray:
        """Of any expression of the states and the time."""
        states, rates = ([self.symbols[k] for k in self.of_kind(kind)] for kind in ("state", "derivative"))
        others = [self.symbols[k] for k in self.of_kind("algebraic", "input", "derivative")]

        def rate(expression: Any) -> Any:
            if sorting.incidence([expression], others)[0]:
                raise Unsupported(f"der({expression}) is not the derivative of a state")
            return casadi.jtimes(expression, _column([*states, self.arrays["time"][()]]), _column([*rates, 1.0]))

        return elementwise(rate, self.value(node))

    def _pre(self, node: Node) -> np.ndarray:
        return self.value({"VarRef": {**node["VarRef"], "name": PRE + name_of(node["VarRef"]["name"])}})

    def _sample(self, *nodes: Node) -> np.ndarray:
        (start, period), time = (self.value(node)[()] for node in nodes[-2:]), self.arrays["time"][()]
        passed = casadi.floor((time + SAMPLE_TOLERANCE - start) / period)
        self.next_samples.append(start + casadi.fmax(passed + 1, 0) * period)
        is_due = casadi.logic_and(passed >= 0, time - start - passed * period < SAMPLE_TOLERANCE)
        return array(casadi.logic_and(is_due, self.arrays["may sample"][()]))

    def _residuals(self, equations: Sequence[Any]) -> list[Any]:
        found = []
        for equation in equations:
            value = self.value(equation["rhs"])
            if equation["lhs"]:
                value = elementwise(casadi.minus, self._lookup(name_of(equation["lhs"])), value)
            found += list(value.flat)
        return found

    def _solved(self) -> sorting.Solution:
        residuals, unknowns = self._residuals(self.flat["f_x"]), [self.symbols[k] for k in self.unknowns]
        unknown_of = sorting.matched(sorting.incidence(residuals, unknowns), len(unknowns))
        if left := [self.entries[position].name for k, position in enumerate(self.unknowns) if k not in unknown_of]:
            raise Unsupported(f"no equation gives {', '.join(left[:4])}: one is missing, or states are tied together")
        if -1 in unknown_of:
            raise Unsupported("there are more equations than unknowns")
        return sorting.solve(residuals, unknowns, unknown_of)

    def _in_terms_of_the_known(self, expression: Any) -> Any:
        return self.solution.substituted(expression, [self.symbols[k] for k in self.unknowns])

    def _with(self, changes: Mapping[int, Any]) -> Any:
        return _column([changes.get(k, symbol) for k, symbol in enumerate(self.symbols)])

    def evaluated(self) -> Any:
        return self._with({self.unknowns[k]: value for k, value in self.solution.solved.items()})

    @property
    def iterated(self) -> list[int]:
        return [self.unknowns[k] for k in self.solution.iterated]

    def starts(self, given: Any) -> Any:
        """Each variable at its start value, unless it is given. Those that derive from a given one follow it."""
        declared = {
            k: (name, index) for name, symbols in self.arrays.items() for index, k in enumerate(self.positions(symbols))
        }

        @cache
        def start_of_all(name: str) -> list[Any]:
            entry = self.entries[self.positions(self.arrays[name])[0]]
            node = entry.declared.get("start")
            if node is None and entry.kind in ("parameter", "constant"):
                raise Unsupported(
                    f"the parameter {name} has no value that is a number (an enumeration is not supported)"
                )
            value = array(0.0) if node is None or entry.kind == "pre" else self.value(node)
            return list(
                (
                    value if value.size == self.arrays[name].size else np.broadcast_to(value, self.arrays[name].shape)
                ).flat
            )

        @cache
        def start(k: int) -> Any:
            if self.entries[k].kind == "flag":
                return self.symbols[k]
            name, index = declared[k]
            expression = start_of_all(name)[index]
            used = sorting.incidence([expression], self.symbols)[0]
            resolved = (
                casadi.substitute(expression, _column([self.symbols[j] for j in used]), _column([*map(start, used)]))
                if used
                else expression
            )
            return casadi.if_else(given[k], self.symbols[k], resolved)

        return _column([start(k) for k in range(len(self.symbols))])

    def start_values(self) -> list[float]:
        function = casadi.Function("starts", [_column(self.symbols)], [self.starts(casadi.SX.zeros(len(self.symbols)))])
        return list(function(np.zeros(len(self.symbols))).full().ravel().tolist())

    def modifiers(self, given: Mapping[str, Any]) -> list[str]:
        """Those of the given values that are of parameters, as Modelica writes them. An array is written whole."""
        starts, found = self.start_values(), []

        def written(value: Any, is_boolean: bool) -> str:
            if isinstance(value, list):
                return "{" + ", ".join(written(element, is_boolean) for element in value) + "}"
            return str(bool(value)).lower() if is_boolean else repr(float(value)).removesuffix(".0")

        for name, declared in self.flat["p"].items():
            positions = self.positions(self.arrays.get(name, np.empty(0)))
            values = [given.get(self.entries[k].name) for k in positions]
            if any(isinstance(value, int | float) for value in values):
                whole = [value if isinstance(value, int | float) else starts[k] for k, value in zip(positions, values)]
                is_boolean = "'Boolean'" in str(declared["start"]) or any(isinstance(value, bool) for value in values)
                found.append(f"{name} = {written(np.reshape(whole, declared['dims']).tolist(), is_boolean)}")
        return found

    def _assigned(self, *groups: str) -> dict[int, Any]:
        found: dict[int, Any] = {}
        for equation in (equation for group in groups for equation in self.flat[group]):
            if not equation["lhs"]:
                raise Unsupported("an equation of discrete variables is not of the form v = ...")
            target = self._lookup(name_of(equation["lhs"]))
            found |= dict(zip(self.positions(target), np.broadcast_to(self.value(equation["rhs"]), target.shape).flat))
        return found

    def conditions(self) -> Any:
        return self._with(self._assigned("f_c"))

    def discrete(self, of_states: bool) -> Any:
        """The equations of events: those of the discrete variables, or else those that reinitialise states."""
        assigned = self._assigned("f_z", "f_m").items()
        return self._with({k: value for k, value in assigned if (self.entries[k].kind == "state") == of_states})

    def _current_of_pre(self) -> dict[int, int]:
        pairs = (
            (symbols, self._lookup(name.removeprefix(PRE)))
            for name, symbols in self.arrays.items()
            if name.startswith(PRE)
        )
        return {
            pre: now for before, current in pairs for pre, now in zip(self.positions(before), self.positions(current))
        }

    def remembered(self) -> Any:
        return self._with({pre: self.symbols[now] for pre, now in self._current_of_pre().items()})

    def indicators(self) -> Iterator[Any]:
        """Each crosses zero just after its condition has changed, so that the change is seen at the root."""
        for equation in self.flat["f_c"]:
            relation = equation["rhs"].get("Binary", {})
            if relation.get("op") in ("Gt", "Ge", "Lt", "Le"):
                left, right = (self.value(relation[side])[()] for side in ("lhs", "rhs"))
                holds, sign = self._lookup(name_of(equation["lhs"]))[()], 1 if relation["op"][0] == "G" else -1
                yield sign * (left - right) + (2 * holds - 1) * 1e-11 * (1 + casadi.fabs(right))

    def next_sample(self) -> Any:
        self._assigned("f_c")
        return reduce(casadi.fmin, self.next_samples, casadi.SX(1e300))

    def failures(self) -> list[tuple[Any, str]]:
        """The conditions of assert and terminate, with their messages."""
        actions = self.flat["event_actions"]
        return [
            (self.value(action["condition"])[()], f"{next(iter(action['kind'])).lower()}: {_text_in(action['kind'])}")
            for action in actions
        ]

    def initial_problem(self) -> tuple[list[int], list[Any]]:
        """The variables that the initial equations decide, and those equations as residuals."""
        now = self._with({pre: self.symbols[current] for pre, current in self._current_of_pre().items()})
        written = [
            casadi.substitute(r, _column(self.symbols), now) for r in self._residuals(self.flat["initial_equations"])
        ]
        residuals, rows = [self._in_terms_of_the_known(residual) for residual in written], []
        in_loops = [k for row in sorting.incidence(self.solution.residuals, self.symbols) for k in row]
        for used in sorting.incidence(residuals, self.symbols):
            used += in_loops if set(used) & set(self.iterated) else []
            kinds = {k: (self.entries[k].kind, self.entries[k].declared.get("fixed")) for k in used}
            choices = (
                (("state", None), ("state", False), ("parameter", False)),
                (("discrete", None), ("discrete", False)),
                (("state", True),),
            )
            rows.append(next((free for choice in choices if (free := [k for k in kinds if kinds[k] in choice])), []))
        decided = sorting.matched(rows, len(self.symbols))
        if -1 in decided:
            raise Unsupported(f"initial equation {decided.index(-1) + 1} has no variable left to decide")
        return decided, residuals
