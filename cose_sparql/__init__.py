"""Read the SHACL shapes out of a knowledge graph, and keep them exact as it changes.

The names here are the public API. The modules below them may change in any release.
"""

from cose_sparql.api.arguments import StateGraph
from cose_sparql.api.auditing import Audit, accept, audit
from cose_sparql.api.evolution import (
    evolution_classify,
    evolution_learn,
    evolution_score,
    evolution_similarity,
)
from cose_sparql.api.extracting import extract
from cose_sparql.api.feeds import Capture, Publication, feed_capture, feed_publish, feed_sync
from cose_sparql.api.looking import changes, probe
from cose_sparql.api.path_shapes import PathShapes, paths
from cose_sparql.api.reporting import report
from cose_sparql.api.results import Conflicts, Diff, Patch, Result, Shapes, Stats
from cose_sparql.api.reviewing import conflicts, diff
from cose_sparql.api.schemas import Comparison, compare, consolidate
from cose_sparql.api.starting import init
from cose_sparql.api.stored import copy, log, prune, shapes, stats
from cose_sparql.api.updating import update
from cose_sparql.api.validating import Validation, validate
from cose_sparql.api.verifying import verify
from cose_sparql.formats.reading import Reading
from cose_sparql.model.errors import CoseError, InputError, MeasurementError
from cose_sparql.model.versions import Version
from cose_sparql.sparql.connection import Connection
from cose_sparql.version import __version__

__all__ = [
    "Audit",
    "Capture",
    "Comparison",
    "Conflicts",
    "Connection",
    "CoseError",
    "Diff",
    "InputError",
    "MeasurementError",
    "Patch",
    "PathShapes",
    "Publication",
    "Reading",
    "Result",
    "Shapes",
    "StateGraph",
    "Stats",
    "Validation",
    "Version",
    "__version__",
    "accept",
    "audit",
    "changes",
    "compare",
    "conflicts",
    "consolidate",
    "copy",
    "diff",
    "evolution_classify",
    "evolution_learn",
    "evolution_score",
    "evolution_similarity",
    "extract",
    "feed_capture",
    "feed_publish",
    "feed_sync",
    "init",
    "log",
    "paths",
    "probe",
    "prune",
    "report",
    "shapes",
    "stats",
    "update",
    "validate",
    "verify",
]
