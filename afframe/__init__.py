"""Simulate atrial arrhythmias, record them as mapping systems do, and score algorithms against the truth.

`__all__` is the public interface, with those of `afframe.signal`, `afframe.fields`, `afframe.formats`,
`afframe.render` and `afframe.testing`. Names are imported on first use, so that commands start quickly.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
