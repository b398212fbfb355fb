"""The base class of the package's own families."""

from ._family import Family


class Builtin(Family):
    """One of the package's own families, which exists once and is known by its name."""

    parameters: tuple[str, ...] = ("shape", "scale")

    def __init__(self, name: str) -> None:
        self._name = name

    @property
    def name(self) -> str:
        return self._name

    def __reduce__(self) -> tuple:
        from ._builtin import resolve

        return resolve, (self.name,)
