"""The optional libraries, by the name of the extra that installs them."""

from importlib.util import find_spec

from cose_sparql.model.errors import InputError

_EXTRAS = {
    "cluster": ("--scheduler", ("distributed",)),
    "evolution": ("Mining a code table", ("numba", "numpy")),
    "paths": ("Measuring path shapes", ("numpy", "scipy", "threadpoolctl")),
    "rml": ("Mapping JSON or XML", ("elementpath", "jsonpath_rfc9535")),
}


def require_extra(name: str) -> None:
    """Call it before reading the data, so that a missing extra costs no time."""
    work, modules = _EXTRAS[name]
    if missing := [module for module in modules if find_spec(module) is None]:
        raise InputError(
            f"{work} needs the extra {name!r}, for {', '.join(missing)}. Install cose-sparql again "
            f"with it: pip install '.[{name}]' in its source directory."
        )
