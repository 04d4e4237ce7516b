#!/usr/bin/env bash
# Fails if a folder includes one that stands after it in this list, or is not in the list.
set -euo pipefail
cd "$(dirname "$0")/.."

folders=(core linalg instants twin parallel algebra
  method/data method/basis method/sensing method/estimators method/estimators/wiener
  method/estimators/coupled method/estimators/window method/estimators/network
  method/options method/apply method/evaluation
  method/calibration method/filling method/fitting method/selection method
  io/storage io/text io/formats io/meshes io/solvers io/tables io/dataset io/lists io/readings io/results
  io/export io/descriptions problems problems/petsc study study/report study/commands)

# A room's public headers come before all its folders, so they can include no private header of it.
declare -A rank=()
for folder in "${folders[@]}"; do
  public=tqdeim/${folder%%/*}
  : "${rank[$public]:=${#rank[@]}}"
  rank[$folder]=${#rank[@]}
done
rank[tqdeim]=${#rank[@]}

status=0
while IFS= read -r -d '' file; do
  name=${file#*/}
  own=${rank[${name%/*}]:-}
  [[ $own ]] || { echo "$file: its folder is not listed in $0" && status=1 && continue; }
  while read -r header; do
    if ((${rank[${header%/*}]:-${#rank[@]}} > own)); then
      echo "$file includes $header, which is not in a folder before it" && status=1
    elif [[ $name == tqdeim/* && $header != tqdeim/* ]]; then
      echo "$file is public, and includes the private $header" && status=1
    fi
  done < <(sed -n 's/^#include "\(.*\)".*/\1/p' "$file")
done < <(find src include -name '*.[ch]pp' -print0)
exit $status
