"""What a variable can be, beyond its bounds and granularity."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from nomadpy.core.arrays import Mask, Vector
from nomadpy.core.space import Catalogues


@dataclass(frozen=True, eq=False)
class VariableKinds:
    """One entry for each variable. `groups` labels those that are polled together."""

    categorical: Mask
    periodic: Mask
    logarithmic: Mask
    groups: NDArray[np.int64]
    scaling: Vector  # the blackbox receives each coordinate times this
    catalogues: Catalogues

    @property
    def listed(self) -> Mask:
        """Which variables take their values from a catalogue."""
        return np.array(list(map(bool, self.catalogues)), dtype=bool)

    def of(self, kept: Mask, added: int = 0) -> "VariableKinds":
        """For some of the variables, followed by so many plain ones."""
        masks = (self.categorical, self.periodic, self.logarithmic)
        categorical, periodic, logarithmic = (np.pad(mask[kept], (0, added)) for mask in masks)
        groups = np.pad(self.groups[kept], (0, added))
        catalogues = (*itertools.compress(self.catalogues, kept), *[()] * added)
        return VariableKinds(
            categorical, periodic, logarithmic, groups, np.ones(len(groups)), catalogues
        )
