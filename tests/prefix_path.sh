#!/usr/bin/env bash
# Libraries in CMAKE_PREFIX_PATH must win, also where the system has one under a preferred name.
#   prefix_path.sh SCALAPACK_LIBRARY [arguments for cmake]
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

mkdir -p "$work/prefix/lib"
ln -s "$1" "$work/prefix/lib/libscalapack.so"
# CMake only links against these, and looks for one function in each.
stand_in() {
  echo "void $2(void) {}" | "${CC:-cc}" -x c -shared -fPIC "-Wl,-soname,$1" -o "$work/prefix/lib/$1" -
}
stand_in libblas.so sgemm_
stand_in liblapack.so cheev_

CMAKE_PREFIX_PATH=$work/prefix:${CMAKE_PREFIX_PATH:-} cmake -S "$(dirname "$0")/.." \
  -B "$work/build" -G "Unix Makefiles" -DTQDEIM_TESTS=OFF "${@:2}" >/dev/null
for library in scalapack lapack; do
  grep -q "$work/prefix/lib/lib$library.so" "$work/build/CMakeFiles/tqdeim.dir/link.txt" ||
    { echo "The system's $library won" && exit 1; }
done
