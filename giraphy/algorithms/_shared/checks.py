"""Checks of weights and of parameters."""

import math

from giraphy import Edge


def weight_of(edge: Edge) -> float:
    """For a program that takes a weight as a share of a total."""
    if not 0 <= edge.value < math.inf:
        raise ValueError(f"the edge to {edge.target} has the weight {edge.value}: none may be negative or infinite")
    return edge.value


def require_positive(**parameters: float | None) -> None:
    for name, value in parameters.items():
        if value is not None and not value > 0:  # NaN too
            raise ValueError(f"{name} must be positive, not {value}")


def require_not_negative(**parameters: float | None) -> None:
    for name, value in parameters.items():
        if value is not None and value < 0:
            raise ValueError(f"{name} must not be negative, not {value}")


def require_at_least(least: float, **parameters: float) -> None:
    for name, value in parameters.items():
        if not least <= value < math.inf:
            raise ValueError(f"{name} must be at least {least}, not {value}")
