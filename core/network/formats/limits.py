"""How much a file may hold. A network of five million edges fits in every text format."""

from enum import Enum

from ...errors import InputError


class Limit(Enum):
    BYTES = 2**30, "bytes, once decompressed"
    YAML_BYTES = 2**24, "bytes of YAML"
    LINE = 2**24, "characters in one row"
    NODES = 10_000_000, "nodes"
    EDGES = 20_000_000, "edges"
    ROWS = 30_000_000, "lines"
    VALUES = 120_000_000, "values"
    CELLS = 30_000_000, "cells from A1 to the last row and column of a sheet"
    NESTING = 100, "levels of nesting"

    def __init__(self, most: int, unit: str) -> None:
        self.most, self.unit = most, unit

    def check(self, count: int) -> None:
        if count > self.most:
            raise self.refusal()

    def refusal(self) -> InputError:
        return InputError(f"It has more than {self.most:,} {self.unit}, which is the limit.")
