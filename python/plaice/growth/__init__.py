"""Growth of fish: from lengths at age, from the rings of hard parts, and from tags."""

__all__: list[str] = []
