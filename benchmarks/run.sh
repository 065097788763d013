#!/usr/bin/env bash
# Install into .venv, then time cose beside sheXer. With the name of another benchmark in this
# directory as the first argument, run that one. Each has --help.
set -euo pipefail
cd "$(dirname "$0")/.."
unset PYTHONDONTWRITEBYTECODE # Or each of the many processes compiles the package again.

[ -x .venv/bin/pip ] || "${PYTHON:-python3}" -m venv .venv
.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable ".[benchmark]"
if [ -f "benchmarks/${1:-}.py" ]; then
    exec .venv/bin/python -m "benchmarks.$1" "${@:2}"
fi
exec .venv/bin/python -m benchmarks.speed "$@"
