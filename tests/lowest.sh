#!/usr/bin/env bash
# Run a test of each part with every dependency at its lower bound. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
unset PYTHONDONTWRITEBYTECODE # Or each of the many processes compiles the package again.

home=.cache/lowest
[ -x $home/bin/pip ] || "${PYTHON:-python3}" -m venv $home
$home/bin/python - > $home/bounds.txt <<'PYTHON'
import tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for group in (project["dependencies"], *(extras[name] for name in extras.keys() - {"benchmark"})):
    print(*(line.replace(">=", "==") for line in group if ">=" in line), sep="\n")
PYTHON
$home/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
    --constraint $home/bounds.txt --editable ".[all]" oxigraph pytest
exec $home/bin/python -m pytest --quiet -k "not (virtuoso or fuseki or nomisma or links)" "$@" \
    tests/test_manual.py tests/state/test_released.py tests/api tests/formats/test_dumps.py \
    tests/feeds/test_capture.py tests/slices/test_cluster.py
