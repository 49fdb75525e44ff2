"""The options of a conversion, checked once, whether they come as text or as Python values.

Each is declared once, as an attribute of one of the groups. Nothing here imports numpy until a value is parsed.
"""

from dataclasses import MISSING, fields, replace
from typing import Any, Self

from demosaic.core.errors import unknown
from demosaic.options.cleaning import Cleaning
from demosaic.options.declaration import DECLARATION, Declaration, flag_of
from demosaic.options.parsers import AUTO
from demosaic.options.purpose import DefaultMethod, purpose_of
from demosaic.options.reading import MAX_PIXELS, Reading
from demosaic.options.rendering import Rendering
from demosaic.options.running import Running
from demosaic.options.writing import Writing

__all__ = ["AUTO", "DECLARATIONS", "GROUPS", "MAX_PIXELS", "Options", "flag_of", "unknown"]


class Options(Running, Reading, Cleaning, Rendering, Writing, whole=True):
    """Every option of a conversion. Make one with `parse`, unless its values are checked already."""

    @classmethod
    def parse(cls, **given: Any) -> Self:
        options = super().parse(**given)
        return options if given.get("method") else replace(options, method=DefaultMethod(options.method))

    @classmethod
    def for_merging(cls, **given: Any) -> Self:
        """Parses the options of `merge`, which replaces hot pixels unless told not to, lest each become a trail."""
        return cls.parse(**{**given, "hot_pixels": True} if given.get("hot_pixels") is None else given)

    def for_format(self, format_name: str) -> Self:
        """Returns the options with the default method and metadata of the output's purpose filled in."""
        purpose = purpose_of(format_name, self.photo)
        method = DefaultMethod(purpose.method) if isinstance(self.method, DefaultMethod) else self.method
        metadata = self.metadata or (None if purpose.metadata == "all" else purpose.metadata)
        return replace(self, method=method, metadata=metadata)

    def check(self) -> None:
        for group in GROUPS:
            group.check(self)

    @property
    def needs_noise(self) -> bool:
        """Whether some stage must know how noisy the frame is."""
        return self.needs_exact_noise or self.fringes not in (None, "none")

    @property
    def measures_frame(self) -> bool:
        """Whether any setting is left to be measured on the picture."""
        automatic = self.white_balance, self.exposure, self.fringes, self.sharpen
        return (self.needs_noise and not self.noise) or AUTO in automatic

    def changed(self) -> dict[str, Any]:
        """Returns the options that differ from their defaults, by name."""
        defaults = {each.name: each.default for each in fields(self) if each.default is not MISSING}
        return {name: value for name, default in defaults.items() if (value := getattr(self, name)) != default}

    def paths(self) -> dict[str, str]:
        """Returns the files and folders that options name, by option. An option that holds arrays is left out."""
        values = {name: getattr(self, name) for name, declaration in DECLARATIONS.items() if declaration.names_files}
        return {name: value for name, value in values.items() if isinstance(value, str)}


GROUPS = (Running, Reading, Cleaning, Rendering, Writing)
DECLARATIONS: dict[str, Declaration] = {
    each.name: each.metadata[DECLARATION] for group in GROUPS for each in fields(group)
}
