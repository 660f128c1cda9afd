"""What all config tables share."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


def key(default: Any, description: str, low: float | None = None, high: float | None = None) -> Any:
    """A config key. Numbers are strict, so that `true` is never read as 1."""
    strict = True if low is not None else None
    return Field(default, description=description, ge=low, le=high, strict=strict)
