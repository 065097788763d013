from .api.arguments import StateGraph
from .api.auditing import Audit, accept, audit
from .api.evolution import (
    evolution_classify,
    evolution_learn,
    evolution_score,
    evolution_similarity,
)
from .api.extracting import extract
from .api.feeds import Capture, Publication, feed_capture, feed_publish, feed_sync
from .api.looking import changes, probe
from .api.path_shapes import PathShapes, paths
from .api.reporting import report
from .api.results import Conflicts, Diff, Patch, Result, Shapes, Stats
from .api.reviewing import conflicts, diff
from .api.schemas import Comparison, compare, consolidate
from .api.starting import init
from .api.stored import copy, log, prune, shapes, stats
from .api.undoing import undo
from .api.updating import update
from .api.validating import Validation, validate
from .api.verifying import Verification, verify
from .formats.reading import Reading
from .model.errors import CoseError, InputError, MeasurementError
from .model.versions import Version
from .sparql.connection import Connection
from .version import __version__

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
    "Verification",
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
    "undo",
    "update",
    "validate",
    "verify",
]
