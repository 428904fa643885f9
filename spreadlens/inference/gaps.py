"""Short gaps in a series, filled so that one quoted monthly can be set against one quoted weekly."""

import numpy as np
import pandas as pd

from spreadlens.arrays import Array


def bridged(levels: Array, reach: int) -> Array:
    """`levels` by date and column, joined by straight lines where a value lies within `reach` rows both ways.

    A filled value uses a later one, so this is for estimation and never for a date's own result.
    """
    if not np.isnan(levels).any():
        return levels
    frame = pd.DataFrame(levels)
    near = frame.ffill(limit=reach).notna() & frame.bfill(limit=reach).notna()
    return np.asarray(frame.interpolate(limit_area="inside").where(near))
