#!/usr/bin/env bash
# Install into .venv, then time cose beside sheXer. See --help.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[benchmark]"
exec .venv/bin/python -m benchmarks.compare "$@"
