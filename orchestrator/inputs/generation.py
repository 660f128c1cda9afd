"""Renewable power from weather, as a share of the source's rating."""

import numpy as np
import pandas as pd

from orchestrator.config.sources import PowerSource

TEMPERATURE_COEFFICIENT = -0.004  # 1/K, of crystalline silicon
# A generic turbine: cut-in at 3 m/s, cubic up to rated power at 12 m/s, cut-out at 25 m/s.
GENERIC_CURVE = [*((v, (v**3 - 27) / (12**3 - 27)) for v in np.arange(3, 12.1, 0.5)), (25.0, 1.0)]


def sun_position(utc_seconds: np.ndarray, latitude: float, longitude: float) -> pd.DataFrame:
    import pvlib  # slow to import

    return pvlib.solarposition.ephemeris(pd.to_datetime(utc_seconds, unit="s", utc=True), latitude, longitude)


def in_plane(source: PowerSource, sun: pd.DataFrame, latitude: float, weather: dict[str, np.ndarray]) -> np.ndarray:
    """The irradiance on a fixed array. `weather` has ghi, and may have dni and dhi."""
    import pvlib

    zenith, ghi = sun["apparent_zenith"].to_numpy(), np.maximum(weather["ghi"], 0)
    split = weather
    if "dni" not in weather or "dhi" not in weather:
        split = pvlib.irradiance.erbs(ghi, zenith, sun.index.day_of_year.to_numpy())
    tilt = abs(latitude) if source.tilt is None else source.tilt
    azimuth = (180 if latitude >= 0 else 0) if source.azimuth is None else source.azimuth
    irradiance = pvlib.irradiance.get_total_irradiance(
        tilt, azimuth, zenith, sun["azimuth"].to_numpy(), np.maximum(split["dni"], 0), ghi, np.maximum(split["dhi"], 0)
    )
    return np.asarray(irradiance["poa_global"])


def pv_share(source: PowerSource, irradiance: np.ndarray, weather: dict[str, np.ndarray]) -> np.ndarray:
    """After PVWatts. `weather` may have temp_air [K] and wind_speed."""
    import pvlib

    air = weather.get("temp_air", 293.15) - 273.15
    module = pvlib.temperature.faiman(irradiance, air, weather.get("wind_speed", 1.0))
    direct_current = pvlib.pvsystem.pvwatts_dc(irradiance, module, source.dc_ac_ratio, TEMPERATURE_COEFFICIENT)
    return np.asarray(np.clip(np.nan_to_num(direct_current) * (1 - source.losses), 0, 1))


def wind_share(source: PowerSource, hub_speed: np.ndarray) -> np.ndarray:
    speeds, shares = np.array(source.power_curve or GENERIC_CURVE).T
    return np.asarray(np.interp(hub_speed, speeds, shares, left=0, right=0) * (1 - source.losses))


def at_hub(source: PowerSource, speed: np.ndarray, height: float) -> np.ndarray:
    return np.asarray(speed * (source.hub_height / height) ** source.shear)
