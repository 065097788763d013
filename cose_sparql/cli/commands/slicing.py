"""The options of the commands that can work in slices."""

from cose_sparql.cli.options import Group, Option

SLICES = Group(
    "large dumps (a path may then be an fsspec URL, such as s3://bucket/dump/)",
    (
        Option("slices", "N", "work on N parts, cut by subject; the result is the same", int),
        Option("scheduler", "ADDRESS", "run the slices on this Dask cluster"),
        Option("scratch", "DIR", "where the slices lie; all workers must reach it", is_path=True),
    ),
)
SLICE_LINES = Option("slice-lines", "N", "approximate: merge the shapes of each N lines", int)
