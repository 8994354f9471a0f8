"""What one source says about the country."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Candidate:
    country: str | None  # None: the source has no opinion
    detail: str  # for a person: where the country was read, or why there is none
    invalid: bool = False  # the source holds something, but it cannot be understood
