#!/usr/bin/env bash
# Install Virtuoso, Fuseki, Chromium and Morph-KGC for the tests and benchmarks, on Debian or Ubuntu.
set -euo pipefail
cd "$(dirname "$0")/.."

packages=()
command -v virtuoso-t >/dev/null || packages+=(virtuoso-opensource-7-bin virtuoso-opensource-7-common)
command -v mvn >/dev/null || packages+=(maven default-jre-headless)
command -v chromium >/dev/null || packages+=(chromium fonts-dejavu-core)
python3 -c "import ensurepip" 2>/dev/null || packages+=(python3-venv)
if [ ${#packages[@]} -gt 0 ]; then
    as_root=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" = 0 ] || as_root=(sudo "${as_root[@]}")
    "${as_root[@]}" apt-get update --quiet
    "${as_root[@]}" apt-get install --quiet --yes --no-install-recommends "${packages[@]}"
fi

mvn --quiet --batch-mode --file docker/fuseki/pom.xml dependency:copy-dependencies \
    -DoutputDirectory="$PWD/.cache/fuseki"

[ -x .cache/morph-kgc/bin/pip ] || "${PYTHON:-python3}" -m venv .cache/morph-kgc
.cache/morph-kgc/bin/python -m pip install --quiet --disable-pip-version-check \
    morph-kgc==2.10.0 "sqlalchemy<3" "sql-metadata<3"
