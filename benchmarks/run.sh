#!/usr/bin/env bash
# Install into .venv, then time cose beside sheXer. With "accuracy" as the first argument, measure
# the paper's pipeline instead. Both have --help.
set -euo pipefail
cd "$(dirname "$0")/.."

[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[benchmark]"
if [ "${1:-}" = accuracy ]; then
    exec .venv/bin/python -m benchmarks.accuracy "${@:2}"
fi
exec .venv/bin/python -m benchmarks.compare "$@"
