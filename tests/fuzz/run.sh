#!/usr/bin/env bash
# Fuzzes each parser under AddressSanitizer and UBSan, or those named:
#   tests/fuzz/run.sh [SECONDS, 180 by default] [TARGET...]
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=${1:-180}
targets=("${@:2}")
[[ $# -gt 1 ]] ||
  targets=(npy netcdf matlab vtk xdmf foam exodus tables nesting lists csv live dates units selections)
build="build-fuzz"

jobs/packages.sh clang-19 libclang-rt-19-dev python3-scipy openfoam
TQDEIM_BUILD=build jobs/build.sh
mkdir -p "$build"
compile=(clang++-19 -std=c++20 -O1 -g "-fsanitize=fuzzer,address,undefined"
  -fno-sanitize-recover=all -Iinclude -Isrc -DOMPI_SKIP_MPICXX
  -I"$(pkg-config --variable=includedir ompi-c)")
printf '#include "%s.cpp"\n' core/{calendar,clock,dates,failure,mesh,places,resampling,schedule,text,units,volumes} \
  io/storage/{boxes,inflated,kept_file,posix} \
  io/text/{cells,headings,lines,nesting,specimen,table,table_header,table_layout,text_file} \
  io/formats/{cf_attributes,matlab5_header,netcdf_header,npy_header,raw_array} \
  io/formats/{data_file,foreign_formats,geometry,memory_file} \
  io/tables/{long_table,reader_table,record_table,roles,row_clock,row_times,snapshot_table} \
  io/meshes/{piece_geometry,vtk_pieces} io/solvers/{foam_fields,foam_mesh,foam_text,probes,reader_exodus,reader_foam} \
  io/meshes/{reader_vtk,reader_xdmf,snapshots,stored_list,vtk_cells,vtk_document,vtk_encodings,xdmf_document,xdmf_items,xml} \
  io/dataset/selection io/lists/{amount_lists,labelled_rows,list_table,nearest,place_lists,place_names} \
  io/readings/{assembly,live_clock,live_columns,live_lines,log,log_table,log_times,logs,model_steps,row_steps,sensor_columns,sensor_places} |
  "${compile[@]}" -x c++ -c - -o "$build/parsers.o"

# Each starts from one valid input.
seed() { mkdir -p "$build/$1.corpus" && printf '%b' "$2" >"$build/$1.corpus/seed"; }
seed npy "\x93NUMPY\x01\x00\x3a\x00{'descr': '<f8', 'fortran_order': False, 'shape': (1, 2)}\n0123456789abcdef"
seed lists 'place;cost\n0;1,5\n1;2\n2;3 # wall\n'
seed csv 'time,7,1\r\n0,1.5,"2"\r\n1,3e0,NaN\r\n'
printf 'date,h,b\n2021-03-01 08:00,1,2\n2021-03-01 16:00,,3\n' >"$build/csv.corpus/dated"
seed live 'date,h,b\n2021-03-01 08:00,1,2\n2021-03-01 16:00,,3\n'
printf 'name,lat,lon\nx,9,2.2\n' >"$build/lists.corpus/labelled"
seed dates 'days since 2046-1-1 6:00:0.5 -1:30'
printf '2-Mar-2021 6:30 PM' >"$build/dates.corpus/spelt"
seed units 'kg/(m^2 s) degrees C**-1'
seed selections '0:20,23,::-2'
seed nesting 'a.b = [{c = "]\\"" }] # [\n'
seed tables '"U:0","U:1",time,X (m),Y (m),name\n1.5,2,0,0,1,a\n3,NaN,0,1,1,"b"\n'
printf 'date;7;b\n2021-03-01 08:00;1,5;2\n2021-03-01 16:00;;3\n' >"$build/tables.corpus/record"
printf 'time,station,lat,lon,v\n1646870400,a,1,2,3.5\n1646870400,b,2,2,MM\n1646874000,a,1,2,4\n' >"$build/tables.corpus/long"
for corpus in tables csv live; do
  printf '"TOA5","x"\n#YY MM DD hh mm h b\n#yr mo dy hr mn K K\n21 10 31 02 00 1.5 2\n21 10 31 02 00 - 3\nEOF\n' >"$build/$corpus.corpus/split"
  printf 'sample,time (s),Period,h,b\n0,0.4,1,1,2\n0,1.1,2,ERR,3\n0,1.5,3,2,-9\n' >"$build/$corpus.corpus/bare"
done
for corpus in tables csv; do
  printf '# Probe 0 (0 1 0)\n# Probe 1 (10 3 0)\n# Probe 0 1\n# Time\n0.5 (1 2 3) (4 5 6)\n1 (1 2 3) (4 5 6)\n' >"$build/$corpus.corpus/probes"
done
mkdir -p "$build"/{netcdf,matlab,vtk,xdmf,foam,exodus}.corpus
cp tests/fixtures/meshes/exodus/run.e "$build/exodus.corpus"
cp tests/fixtures/meshes/family/{step0.vt?,run.vtm.series,pieces.pvti} "$build/vtk.corpus"
for form in "ascii" "binary" "ascii; writeCompression on"; do
  rm -rf "$build/case" && cp -r docs/cavity "$build/case"
  sed -i 's/(24 24 1)/(2 2 1)/' "$build/case/system/blockMeshDict"
  sed -i "s/writeFormat binary/writeFormat $form/" "$build/case/system/controlDict"
  "$build/case/run.sh" "$build/case/solved" 0.1 1
  for file in "$build"/case/solved/{constant/polyMesh/{points,faces,owner,neighbour,boundary}*,1/U*}; do
    cat "$file" && printf '\n@@\n'
  done >"$build/foam.corpus/${#form}"
done
{
  cat "$build/foam.corpus/5"
  printf 'FoamFile{class labelList;}4(2 0 3 1)\n@@\n'
  printf 'FoamFile{class volScalarField;}internalField %s;\n@@\n' 'uniform 1' 'nonuniform List<scalar> 4{2}'
} >"$build/foam.corpus/decomposed"
cp tests/fixtures/meshes/vtk/*tu tests/fixtures/meshes/dolfinx/run.pvd "$build/vtk.corpus"
cp tests/fixtures/meshes/{dolfinx/run.xdmf,petsc/run.xmf} tests/fuzz/inline.xdmf "$build/xdmf.corpus"
/usr/bin/python3 - "$build" <<'EOF'
import sys, numpy, scipy.io
for packed in (False, True):
    scipy.io.savemat(f"{sys.argv[1]}/matlab.corpus/seed{packed}", {"u": 1j * numpy.eye(2), "v": 1},
                     False, do_compression=packed)
with scipy.io.netcdf_file(f"{sys.argv[1]}/netcdf.corpus/seed", "w") as file:
    file.createDimension("t", None)
    file.createDimension("x", 3)
    for name in "uv":
        variable = file.createVariable(name, "h", ("t", "x"))
        variable[:] = numpy.ones((2, 3))
        variable.scale_factor, variable.valid_max = 0.5, 9
EOF

for target in "${targets[@]}"; do
  length=600
  [[ $target != vtk && $target != xdmf ]] || length=5000
  [[ $target != foam && $target != exodus ]] || length=12000
  # The parsers are the instrumented ones above; the library has the rest.
  "${compile[@]}" -DFUZZ_TARGET="$target" tests/fuzz/parsers.cpp "$build/parsers.o" -lfmt -lz -lmpi \
    -lpugixml -llz4 -llzma -Lbuild -ltqdeim -Wl,-rpath,"$PWD/build" -o "$build/$target"
  "$build/$target" "$build/$target.corpus" -max_total_time="$seconds" -max_len="$length" -timeout=10 \
    -verbosity=0 -print_funcs=0 -print_final_stats=1 -artifact_prefix="$build/"
done
