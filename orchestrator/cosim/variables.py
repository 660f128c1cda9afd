"""An FMU's variables as scalars. An element of an FMI 3 array is named as in Modelica: T[1], T[2] and so on."""

from typing import Any

MOST_ELEMENTS = 10_000


def scalar_variables(description: Any) -> dict[str, Any]:
    """Each has `element`, which is None, or its position and the length of its array."""
    scalars = {}
    for variable in description.modelVariables:
        shape = getattr(variable, "shape", None)
        if not shape:
            scalars[variable.name] = Scalar(variable, variable.name, None)
        elif len(shape) == 1 and shape[0] <= MOST_ELEMENTS:
            for index in range(shape[0]):
                name = f"{variable.name}[{index + 1}]"
                scalars[name] = Scalar(variable, name, (index, shape[0]))
    return scalars


class Scalar:
    def __init__(self, variable: Any, name: str, element: tuple[int, int] | None) -> None:
        self._variable, self.name, self.element = variable, name, element
        self.type, self.valueReference = variable.type, variable.valueReference

    def __getattr__(self, attribute: str) -> Any:
        return getattr(self._variable, attribute)
