"""Keys for the weather that prosumers and devices see."""

from typing import Annotated

from pydantic import Field

from ..values import Block, Fraction, Number
from .data import Series


class Weather(Block):
    sun: Series | None = None
    """The output of panels, as a share of their rating. Unset: synthetic."""
    daylight_h: Annotated[Number, Field(gt=0, le=24)] = 13
    """For the synthetic sun: the hours from sunrise to sunset."""
    cloudiness: Fraction = 0.3
    """For the synthetic sun: the share that clouds hide on average."""
    wind: Series | None = None
    """The output of wind turbines, as a share of their rating. Unset: synthetic."""
