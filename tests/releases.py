"""A kind of side table that the framework does not know, where worker processes can import it."""

from dataclasses import dataclass, replace

import numpy as np

from hydroarena.sdk.dated import Dated
from hydroarena.sdk.side_tables import SideTable


@dataclass(frozen=True, eq=False)
class Releases(SideTable):
    """A dam's releases, which are planned two months ahead."""

    name = "releases"
    planned: Dated
    dam: str

    def view(self):
        return self.planned.to_pandas()["release"]

    def cut(self, end, known_end):
        return replace(self, planned=self.planned.before(end + np.timedelta64(45, "D")))

    def altered(self, first):
        later = (self.planned.dates >= first)[:, None]
        return replace(self, planned=self.planned.with_values(self.planned.values + later))
