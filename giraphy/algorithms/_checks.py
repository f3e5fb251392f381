"""Checks that several programs make."""

from giraphy import Edge


def weight_of(edge: Edge) -> float:
    """For a program that has no meaning with negative weights."""
    if edge.value < 0:
        raise ValueError(f"the edge to {edge.target} has the negative weight {edge.value}")
    return edge.value


def require_positive(**parameters: float | None) -> None:
    for name, value in parameters.items():
        if value is not None and not value > 0:  # NaN too
            raise ValueError(f"{name} must be positive, not {value}")
