"""Extract SHACL with sheXer: run_shexer.py FILE_OR_ENDPOINT OUTPUT.

It has a process of its own because importing it turns certificate checks off.
"""

import sys

from shexer.consts import SHACL_TURTLE
from shexer.shaper import Shaper

if __name__ == "__main__":
    source, output = sys.argv[1:]
    where = "url_endpoint" if source.startswith("http://") else "graph_file_input"
    shaper = Shaper(all_classes_mode=True, **{where: source})
    shaper.shex_graph(output_file=output, output_format=SHACL_TURTLE)
