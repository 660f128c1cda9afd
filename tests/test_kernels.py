"""The generated C against CasADi's evaluation of the same equations, and its three forms against one another."""

import ctypes
import math
from decimal import Decimal

import numpy as np
import pytest
from support import in_casadi

from fmus.declaration import Model, PlantSize, signal
from fmus.export import kernel
from fmus.export.toolchain import compile_library
from fmus.models import COMPONENTS, maths, models

FORMS = {"vectors": [], "loops": ["-DNO_VECTORS"], "plain vectors": ["-DPLAIN_VECTORS", "-Wno-psabi", "-O0"]}
ODD_SITE = models(PlantSize(3, 3, has_site=True), COMPONENTS)  # no array fills its vectors
RANGES = {"K": (250, 370), "A": (0, 9e3), "V": (0, 2), "W": (0, 2e7), "m3/s": (0, 0.03), "s": (0, 2e4), "J": (0, 1e11)}


def stepper(model, folder, flags):
    kernel.write_sources(model, "", folder)
    step = ctypes.CDLL(str(compile_library(folder / "kernel.c", folder / "kernel.so", flags))).kernel_step
    step.argtypes = [ctypes.c_void_p, ctypes.c_double, ctypes.c_double]

    def stepped(values, h):
        values = np.array(values, dtype=float)
        assert step(values.ctypes.data, 900.0, h) == 0
        return values[model.count("parameter", "input") :]

    return stepped


def at_random(variable, generator):
    if variable.kind == "parameter":
        is_a_switch = (variable.minimum, variable.maximum) == (0, 1) and variable.start in (0, 1)
        return generator.integers(2) if is_a_switch and variable.section == "" else variable.start
    if variable.array_name in ("state_command", "mode", "standby_path"):
        return generator.integers(3)
    is_zero = variable.unit != "K" and generator.random() < 0.3
    return 0.0 if is_zero else generator.uniform(*RANGES.get(variable.unit, (0, 0.03)))


@pytest.mark.parametrize("role", ODD_SITE)
def test_every_form_gives_the_same_bits_and_what_casadi_gives(role, tmp_path):
    model, generator = ODD_SITE[role], np.random.default_rng(1)
    vectors, *others = (stepper(model, tmp_path / name, flags) for name, flags in FORMS.items())
    _, step, longest = in_casadi(model)
    for _ in range(50):
        values = [float(at_random(variable, generator)) for variable in model.scalars]
        h = min(15.0, float(longest(values, 900, 15)))
        found = vectors(values, h)
        assert all(other(values, h).tobytes() == found.tobytes() for other in others)
        assert found == pytest.approx(step(values, 900, h).full().ravel(), rel=1e-9, abs=1e-6)


def test_a_large_plant_is_not_unrolled_and_is_as_right(tmp_path):
    model, generator = models(PlantSize(16, 4))["controller"], np.random.default_rng(2)
    stepped, step = stepper(model, tmp_path, []), in_casadi(model)[1]
    assert "unrolled" not in (tmp_path / "equations.h").read_text()
    for _ in range(10):
        values = [float(at_random(variable, generator)) for variable in model.scalars]
        assert stepped(values, 15) == pytest.approx(step(values, 900, 15).full().ravel(), rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("form", ["vectors", "loops"])
def test_our_elementary_functions_are_right_to_the_last_places(form, tmp_path):
    def step(v, time, h):
        return {"y": [maths.log(v.x), maths.expm1(-v.x), v.x ** (1 / 3)]}

    stepped = stepper(
        Model("F", "", (signal("input", "x", "1", ""), signal("output", "y", "1", "", 3)), step=step),
        tmp_path,
        FORMS[form],
    )
    generator = np.random.default_rng(3)
    for x in [*10 ** generator.uniform(-13, 3, 1000), *(1 + 10 ** generator.uniform(-15, 0, 500)), 0.5**0.5, 1.0]:
        exact = float(Decimal(x).ln()), math.expm1(-x), x ** (1 / 3)
        for found, wanted, places in zip(stepped([x, 0, 0, 0], 1), exact, (2, 2, 16)):
            assert abs(found - wanted) <= places * math.ulp(wanted)
    assert stepped([0, 0, 0, 0], 1).tolist() == [-math.inf, 0, 0]
    assert np.isnan(stepped([-1, 0, 0, 0], 1)[[0, 2]]).all()
    assert np.isnan(stepped([math.nan, 0, 0, 0], 1)).all()
