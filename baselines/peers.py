"""MAPIE and crepes as methods, for comparison. They come with the extra ``compare``.

The packages compute every score and interval. These classes train the models that they wrap.
"""

from ._crepes import CrepesNormalised, CrepesOnOurModels
from ._mapie import MapieCQR, MapieSplit

__all__ = ["CrepesNormalised", "CrepesOnOurModels", "MapieCQR", "MapieSplit"]
