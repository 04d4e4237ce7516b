#!/usr/bin/env bash
# Installs a build, and builds and runs the example against it, all outside the checkout.
#   installed_package.sh BUILD [arguments for cmake]
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

cmake --install "$1" --prefix "$work/prefix" >/dev/null
cp -r "$(dirname "$0")/../docs/example" "$work/example"
cmake -S "$work/example" -B "$work/build" -DCMAKE_PREFIX_PATH="$work/prefix" "${@:2}"
cmake --build "$work/build"
OMPI_MCA_orte_top_session_dir=$work/session mpirun -n 3 "$work/build/example"
"$work/prefix/bin/tqdeim" --version
