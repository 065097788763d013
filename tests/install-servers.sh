#!/usr/bin/env bash
# Install the servers, Chromium and Morph-KGC for the tests and benchmarks, on Debian or Ubuntu.
# With COSE_TEST_ON_REQUEST set, also GraphDB and rdflib-endpoint.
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

jars() {
    mvn --quiet --batch-mode --file "$2" dependency:copy-dependencies -DoutputDirectory="$PWD/.cache/$1"
}
jars fuseki docker/fuseki/pom.xml
for engine in blazegraph rdf4j ${COSE_TEST_ON_REQUEST:+graphdb}; do
    jars "$engine" "tests/support/engines/$engine.xml"
done

if [ ! -x .cache/virtuoso-7.2.16/bin/virtuoso-t ]; then
    if command -v micromamba >/dev/null; then
        micromamba create --quiet --yes --prefix "$PWD/.cache/virtuoso-7.2.16" \
            --channel conda-forge virtuoso-opensource=7.2.16
    else
        echo "Virtuoso 7.2.16 is left out, because micromamba is not installed." >&2
    fi
fi

if [ -n "${COSE_TEST_ON_REQUEST:-}" ]; then
    "${PYTHON:-python3}" -m venv .cache/rdflib-endpoint
    .cache/rdflib-endpoint/bin/python -m pip install --quiet --disable-pip-version-check \
        "rdflib-endpoint[cli]==0.6.3"
fi

[ -x .cache/morph-kgc/bin/pip ] || "${PYTHON:-python3}" -m venv .cache/morph-kgc
.cache/morph-kgc/bin/python -m pip install --quiet --disable-pip-version-check \
    morph-kgc==2.10.0 "sqlalchemy<3" "sql-metadata<3"
