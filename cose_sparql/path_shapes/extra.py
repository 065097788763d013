"""The libraries that only path shapes need."""

from importlib.util import find_spec

from cose_sparql.model.errors import InputError


def require_scipy() -> None:
    if not all(map(find_spec, ("numpy", "scipy", "threadpoolctl"))):
        raise InputError(
            "Path shapes need SciPy and threadpoolctl: pip install 'cose-sparql[paths]'."
        )
