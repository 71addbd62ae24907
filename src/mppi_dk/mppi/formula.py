"""The base of sampling, dynamics and cost terms."""

from collections.abc import Hashable

from numpy.typing import ArrayLike


class Formula:
    """Arithmetic and the tables that it reads, which its methods are given as `p`.

    The kernel is compiled once for each `structure` and set of table shapes. So a formula takes
    whatever can change from its tables, and all else that it depends on is in `structure`.
    """

    structure: Hashable = ()

    def tables(self) -> dict[str, ArrayLike]:
        """Each table's first value, by name."""
        return {}
