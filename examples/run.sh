#!/usr/bin/env bash
# Install into .venv, then follow a small library catalogue through three versions.
set -euo pipefail
cd "$(dirname "$0")/.."

if [ ! -x .venv/bin/cose ]; then
    "${PYTHON:-python3}" -m venv .venv
    .venv/bin/python -m pip install --quiet --disable-pip-version-check --editable .
fi
PATH="$PWD/.venv/bin:$PATH"

out=examples/output
rm -rf "$out"
mkdir "$out"
cd "$out"

show() {
    printf '\n$ %s\n' "$*"
    "$@" 2>&1
}

show cose extract ../library/2024.ttl --state state --name 2024 -o shapes.ttl
show cose update ../library/2025.ttl --state state --name 2025 -o shapes.ttl
show cose changes ../library/2024.ttl ../library/2025.ttl
show cose update --changes ../library/corrections.rdfp --state state -o shapes.ttl
show cose stats --state state
printf '\nThe shapes are in %s/shapes.ttl.\n' "$out"
