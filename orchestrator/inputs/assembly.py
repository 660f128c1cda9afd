"""Bring all inputs onto one clock and one grid."""

import math

import numpy as np

from orchestrator.config.schema import DAY, INTERVAL, MASTER_STEP, YEAR_DAYS, Config
from orchestrator.config.sources import PowerSource, Source
from orchestrator.errors import InputError
from orchestrator.inputs.loaded import Input, Loader
from orchestrator.inputs.quantities import POWER, PRICE, TEMPERATURE
from orchestrator.inputs.series import moment, seconds, stamp
from orchestrator.inputs.synthetic import DEFAULT_START
from orchestrator.supply import Supply

PLAUSIBLE_PEAK = (1 / 200, 20)  # of a file's power over the stacks' rating; a slip of 1000 falls outside
_OF_A_COLUMN = {"column", "unit", "constant", "seed", "frozen", "model"}


def _with_keys_of_its_file(source: Source, powers: list[PowerSource]) -> Source:
    """What a power source says of how to read a file holds for the file's other columns too."""
    same = next((own for own in powers if own.file and own.file == source.file), None)
    given = same.model_fields_set & type(source).model_fields.keys() if same else set()
    return source.model_copy(
        update={name: getattr(same, name) for name in given - _OF_A_COLUMN - source.model_fields_set}
    )


def _forecast_source(config: Config) -> Source:
    own, powers = config.inputs.forecast or PowerSource(), config.inputs.power
    if own.file or own.synthetic or own.constant is not None:
        return _with_keys_of_its_file(own, powers)
    if not config.forecast.column or len(powers) > 1 or not powers[0].file or powers[0].model:
        raise InputError(
            f'{config.name}: forecast.kind: "column" needs forecast.column and one power file, or else a file in '
            "[inputs.forecast]"
        )
    return powers[0].model_copy(update=own.model_dump(exclude_unset=True) | {"column": config.forecast.column})


def _load_all(config: Config) -> tuple[list[Input], dict[str, Input]]:
    """The power sources, and the other inputs by name."""
    loader, inputs = Loader(config), config.inputs
    keys = [f"inputs.power.{i}" for i in range(1, len(inputs.power) + 1)] if len(inputs.power) > 1 else ["inputs.power"]
    powers = [loader.load(key, source, POWER) for key, source in zip(keys, inputs.power)]
    ambient = inputs.ambient
    if ambient is None:
        weather = next((source for source in inputs.power if loader.knows_air_temperature(source)), None)
        ambient = Source(file=weather.file) if weather else Source(seed=inputs.power[0].seed)
    others = {"ambient": loader.load("inputs.ambient", _with_keys_of_its_file(ambient, inputs.power), TEMPERATURE)}
    if inputs.price:
        others["price"] = loader.load("inputs.price", _with_keys_of_its_file(inputs.price, inputs.power), PRICE)
    if config.forecast.kind == "column":
        others["forecast"] = loader.load("inputs.forecast", _forecast_source(config), POWER)
    return powers, others


def _set_clock(config: Config, files: list[Input]) -> None:
    offsets = [own.series.utc_offset for own in files]
    clock = config.site.utc_offset
    if clock is None:
        if None in offsets and 0 in offsets:
            utc, local = (files[offsets.index(offset)].place.file for offset in (0, None))
            raise InputError(
                f"{config.name}: site.utc_offset: {utc} is in UTC and {local} names no zone; set the hours by which "
                f"the clock of {local} is ahead of UTC"
            )
        clock = next((offset for offset in offsets if offset is not None), None)
    for own in files if clock is not None else ():
        own.set_clock(float(clock or 0))


def _window(config: Config, powers: list[Input], files: list[Input]) -> tuple[float, int, int]:
    """The start, the intervals of the run, and the intervals that its horizons can see."""
    leading = [own for own in powers if own in files and own.source.align == "time"]
    leading = leading or [own for own in files if own.source.align == "time"][:1]
    if not leading and config.run.start is None:
        leading = files[:1]
    begin = max((float(own.series.times[0]) for own in leading), default=seconds(DEFAULT_START))
    end = min((own.series.end for own in leading), default=math.inf)
    start = seconds(config.run.start) if config.run.start else begin
    covered = f"{' with '.join(own.place.file for own in leading)} covers {stamp(begin)} to {stamp(min(end, 7e9))}"
    if leading and not begin <= start <= end - INTERVAL:
        mend = "choose a start within that" if config.run.start else 'set align = "calendar" on one, or give more data'
        raise InputError(f"{config.name}: run.start: {covered}, which has no 15 min from {stamp(start)}; {mend}")
    available = math.floor(min((end - start) / INTERVAL + 1e-3, 1e9))
    intervals = round((config.run.days or YEAR_DAYS) * DAY / INTERVAL)
    if config.run.days is None:
        intervals = min(intervals, available)
    if intervals > available:
        most = math.floor(available * INTERVAL / DAY * 100) / 100
        raise InputError(f"{config.name}: run.days: is {config.run.days:g}, but {covered}; set at most {most:g}")
    return start, intervals, min(available, intervals + round(config.scheduler.horizon_hours * 3600 / INTERVAL))


def _check_size(own: Input, config: Config) -> None:
    if own.columns and own.rating is None:
        peak = float(np.nanmax(own.series.values))
        if peak and not PLAUSIBLE_PEAK[0] <= peak / config.rating <= PLAUSIBLE_PEAK[1]:
            grouping = ', set decimal = "," if its points group thousands,' * (peak < config.rating)
            raise own.place.error(
                "unit",
                f"the power in {own.place.file} would peak at {peak / 1e6:.4g} MW, for {config.rating / 1e6:g} MW of "
                f"stacks; correct the unit{grouping} or, if the size is right, set scale",
            )


def supply_settings(config: Config) -> tuple[object, ...]:
    """What `load_supply` reads of a config, besides the run's dates and the stacks' rating."""
    forecast = config.forecast.kind == "column", config.forecast.column
    return config.inputs, config.site, forecast, config.scheduler.horizon_hours, config.economics.electricity_price


def load_supply(config: Config) -> Supply:
    powers, others = _load_all(config)
    everything = [*powers, *others.values()]
    files = [own for own in everything if own.columns]
    for own in (*powers, *([others["forecast"]] if "forecast" in others else [])):
        _check_size(own, config)
    _set_clock(config, files)
    start, intervals, seen = _window(config, powers, files)
    end = start + intervals * INTERVAL
    step = MASTER_STEP if any(own.columns and own.series.step < INTERVAL for own in powers) else INTERVAL
    sampled = [own.sample(start, seen * INTERVAL // step, step, end) for own in powers]
    ratings = [
        own.rating or (np.nanmax(own.series.values) if own.columns else values.max())
        for own, values in zip(powers, sampled)
    ]
    rest = {name: own.sample(start, seen, INTERVAL, end) for name, own in others.items()}
    return Supply(
        start=moment(start),
        intervals=intervals,
        power=np.sum(sampled, axis=0),
        power_step=step,
        ambient=rest["ambient"],
        price=rest.get("price", np.full(seen, config.economics.electricity_price)),
        forecast=rest.get("forecast"),
        rating=float(sum(ratings)),
        southern=config.site.southern_hemisphere,
        reports=[own.report for own in everything],
    )
