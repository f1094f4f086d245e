"""Film thickness, droplets, bubbles and velocities from PLIF and PIV images of annular pipe flow.

``__init__.pyi`` lists the public interface. Each name is imported when first used, so that ``plif --help`` is quick.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
