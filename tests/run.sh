#!/usr/bin/env bash
# Install into .venv, then run the tests. Arguments go to pytest.
set -euo pipefail
cd "$(dirname "$0")/.."
unset PYTHONDONTWRITEBYTECODE # Or each of the many processes compiles the package again.

[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[test]"
exec .venv/bin/python -m pytest --numprocesses 2 --dist worksteal "$@"
