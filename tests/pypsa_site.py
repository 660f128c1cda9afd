"""A site in PyPSA, from a JSON file of plain numbers in MW, MWh and kg. It prints the best margin.

It runs in a process of its own, since highspy and OR-Tools each bring a HiGHS.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pypsa


def network(site):
    n = pypsa.Network()
    n.set_snapshots(range(len(site["renewable"])))
    n.snapshot_weightings = 0.25 * n.snapshot_weightings
    n.add("Bus", ["power", "hydrogen"])
    n.add(
        "Generator",
        "renewable",
        bus="power",
        p_nom=1e3,
        p_max_pu=np.divide(site["renewable"], 1e3),
        marginal_cost=218.08,
    )
    n.add("Generator", "import", bus="power", p_nom=site["import_limit"], marginal_cost=site["import_price"])
    n.add("Generator", "export", bus="power", p_nom=20, p_min_pu=-1, p_max_pu=0, marginal_cost=260)
    losses = {"efficiency_store": 0.9**0.5, "efficiency_dispatch": 0.9**0.5}
    n.add("StorageUnit", "battery", bus="power", p_nom=20, max_hours=2, **losses)
    n.add("Store", "tank", bus="hydrogen", e_nom=30e3)
    n.add("Load", "offtake", bus="hydrogen", p_set=600)
    n.add("Generator", "shortfall", bus="hydrogen", p_nom=600, marginal_cost=site["price_per_kg"] + 10)
    powers, rates = (np.diff(site[name], prepend=0) for name in ("stack_power", "stack_rate"))
    for number, (power, rate) in enumerate(zip(powers, rates)):
        n.add("Link", f"piece {number}", bus0="power", bus1="hydrogen", p_nom=16 * power, efficiency=rate / power)
    n.add("Generator", "standby", bus="power", p_nom=16 * 0.02, p_min_pu=-1, p_max_pu=0)
    return n


def add_commitment(n, model):
    """In fractions of a stack. The first piece of the curve is a producing stack's least power."""
    on, starts, stops = (model.add_variables(0, 16, [n.snapshots], name=name) for name in ("on", "starts", "stops"))
    pieces = [model["Link-p"].sel(name=name, drop=True) / rating for name, rating in n.links.p_nom.items()]
    for piece in pieces[1:]:
        model.add_constraints(piece <= pieces[0])
    model.add_constraints(0.02 * (on - 16 * pieces[0]) + model["Generator-p"].sel(name="standby", drop=True) == 0)
    model.add_constraints((on - on.shift(snapshot=1) - starts + stops).isel(snapshot=slice(1, None)) == 0)
    model.add_constraints((on - starts).isel(snapshot=0) == 0)
    model.objective += 802.18 * starts.sum() + 115.59 * stops.sum()


if __name__ == "__main__":
    site = json.loads(Path(sys.argv[1]).read_text())
    n = network(site)
    add_commitment(n, n.optimize.create_model())
    assert n.optimize.solve_model(log_to_console=False) == ("ok", "optimal")
    print(site["price_per_kg"] * 600 * len(n.snapshots) / 4 - n.objective)
