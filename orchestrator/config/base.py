"""What all config tables share."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.fields import FieldInfo

from orchestrator.config.units import is_quantity, quantity


def unit_of(field: FieldInfo) -> str | None:
    return str(field.json_schema_extra["unit"]) if isinstance(field.json_schema_extra, dict) else None


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _in_its_unit(cls, value: Any, info: ValidationInfo) -> Any:
        unit = unit_of(cls.model_fields[str(info.field_name)])
        if not (unit and isinstance(value, str) and is_quantity(value)):
            return value
        number = quantity(value, unit)
        return int(number) if number.is_integer() else number


def key(
    default: Any, description: str, low: float | None = None, high: float | None = None, unit: str | None = None
) -> Any:
    """A config key. Numbers are strict, so that `true` is never read as 1. A `unit` lets it take "5 MW" too."""
    strict, extra = True if low is not None else None, {"unit": unit} if unit else None
    return Field(default, description=description, ge=low, le=high, strict=strict, json_schema_extra=extra)  # type: ignore[arg-type]
