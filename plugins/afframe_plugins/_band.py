"""The check that components with a band of frequencies share."""

from typing import Self

from pydantic import BaseModel, model_validator


class OrderedBand(BaseModel):
    """For a component that has the fields `low_hz` and `high_hz`."""

    @model_validator(mode="after")
    def _band_is_ordered(self) -> Self:
        low_hz, high_hz = vars(self)["low_hz"], vars(self)["high_hz"]
        if low_hz >= high_hz:
            raise ValueError(f"low_hz ({low_hz:g}) must be below high_hz ({high_hz:g}).")
        return self
