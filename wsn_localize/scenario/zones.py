"""The scenario keys `zones` and `background`: named parts of the site, and a picture of it."""

from pathlib import PurePath
from typing import Annotated

from pydantic import BeforeValidator, ConfigDict, WithJsonSchema
from pydantic.dataclasses import dataclass

from .values import Id, Length, Number, Position

_CONFIG = ConfigDict(extra="forbid", defer_build=True)
Ring = tuple[Position, ...]


def _as_text(path: object) -> object:
    return str(path) if isinstance(path, PurePath) else path


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Zone:
    """A named polygon, edges included. Those with the same name are together one zone.

    Vertices are in the scenario's coordinates or, on the globe, are longitude and latitude.

    Attributes:
        polygon: the vertices of its outline, in either direction.
        holes: the outlines of parts within it that do not belong to it.
        bottom: in 3-D, the height at which it begins, and `top` that at which it ends. None is no
            limit.
        position_error: its edges may really lie so far from where they are drawn.
    """

    name: Id
    polygon: Ring
    holes: tuple[Ring, ...] = ()
    bottom: Number | None = None
    top: Number | None = None
    position_error: Length | None = None


@dataclass(frozen=True, slots=True, kw_only=True, config=_CONFIG)
class Background:
    """A picture to draw under plots: a PNG or JPEG file, and where its corners lie.

    `min` is its lower left corner and `max` its upper right one, in the coordinates of zones.
    """

    path: Annotated[str, BeforeValidator(_as_text), WithJsonSchema({"type": "string"})]
    min: tuple[Number, Number]
    max: tuple[Number, Number]
