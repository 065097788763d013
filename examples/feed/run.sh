#!/usr/bin/env bash
# Follow a CSV file through two days, to an event stream and to shapes. Needs `cose`, and no server.
set -euo pipefail
here="$(cd "$(dirname "$0")" && pwd)"
out="${1:-$here/../output/feed}"
mkdir -p "$out"
cd "$out"
rm -rf seen changes stream state

show() {
    printf '\n$ %s\n' "$*"
    "$@" 2>&1
}

cp "$here/mapping.ttl" .
for day in monday tuesday; do
    cp "$here/$day.csv" stations.csv
    show cose feed capture mapping.ttl --state seen -o changes/
    show cose feed publish --changes changes -o stream
    show cose feed sync stream --state state --name "$day" -o shapes.ttl
done
printf '\nThe stream is in %s/stream, and the shapes are beside it.\n' "$PWD"
