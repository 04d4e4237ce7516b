#!/usr/bin/env bash
# Libraries in CMAKE_PREFIX_PATH must win, also where the system has one under a preferred name.
#   prefix_path.sh SCALAPACK_LIBRARY [arguments for cmake]
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir -p "$work/prefix/lib"
ln -s "$1" "$work/prefix/lib/libscalapack.so"
# CMake only links against these, and looks for one function in each.
echo 'void sgemm_(void) {} void cheev_(void) {}' |
  "${CC:-cc}" -x c -shared -fPIC -o "$work/prefix/lib/liblapack.so" -
cp "$work/prefix/lib/liblapack.so" "$work/prefix/lib/libblas.so"

CMAKE_PREFIX_PATH=$work/prefix:${CMAKE_PREFIX_PATH:-} cmake -S "$(dirname "$0")/.." \
  -B "$work/build" -G "Unix Makefiles" -DTQDEIM_TESTS=OFF "${@:2}" >/dev/null
for library in scalapack lapack; do
  grep -q "$work/prefix/lib/lib$library.so" "$work/build/CMakeFiles/tqdeim.dir/link.txt" ||
    { echo "The system's $library won" && exit 1; }
done
