"""python -m orchestrator check CONFIG"""

from argparse import ArgumentParser, Namespace

from orchestrator.commands import options, say
from orchestrator.config.schema import INTERVAL
from orchestrator.report.wording import input_lines, plant_line, user_fmu_lines
from orchestrator.runs.case import prepare


def add_arguments(parser: ArgumentParser) -> None:
    options.add_config(parser)


def execute(arguments: Namespace) -> None:
    case = prepare(options.config_from(arguments))
    config, supply = case.config, case.supply
    power, air = supply.interval_power[: supply.intervals] / 1e6, supply.ambient[: supply.intervals] - 273.15
    price = supply.price[: supply.intervals]
    scheduler = "a script" if config.schedule else f"{config.scheduler.model} on the {config.forecast.kind} forecast"
    lines = [
        plant_line(config.size, supply.duration, supply.start),
        "Strategies:",
        *(f"  {name}: {setup.strategy.description}" for name, setup in case.setups.items()),
        f"Plant preset: {config.plant.preset}",
        f"Back end: {config.run.backend}, scheduled by {scheduler}",
        *input_lines(supply.reports),
        f"Power: {power.sum() * INTERVAL / 3600:,.1f} MWh, mean {power.mean():.2f} MW, peak {power.max():.2f} MW, for "
        f"{config.rating / 1e6:g} MW of stacks",
        f"Price: {price.min():.5g} to {price.max():.5g} {config.economics.currency}/MWh, mean {price.mean():.5g}",
        f"Outdoor air: {air.min():.1f} to {air.max():.1f} °C",
        *user_fmu_lines(case.provenance()["fmus"]),
        *([f"Events: {len(config.events)}"] if config.events else []),
        *(f"Warning: {warning}" for warning in case.warnings),
    ]
    print("\n".join(lines))
    say(f"{config.name} is ready to run.")
