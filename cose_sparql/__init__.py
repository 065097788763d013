"""Read the SHACL shapes out of a knowledge graph, and keep them exact as it changes.

The names in `__init__.pyi` are the public API. The modules below may change in any release.
"""

import lazy_loader

# Each name loads at its first use, so that a command pays only for the libraries that it needs.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
