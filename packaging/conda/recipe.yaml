# For rattler-build, as conda-forge runs it. A feedstock takes this file with the address and the
# checksum of a release's archive as its source, and gets variants.yaml from conda-forge's pinning.
context:
  version: "1.2.0"

package:
  name: tqdeim
  version: ${{ version }}

source:
  path: ../..

build:
  number: 0
  string: mpi_${{ mpi }}_py${{ python | version_to_buildstring }}h${{ hash }}_0
  skip: not linux
  script:
    - >-
      cmake -B build-package ${CMAKE_ARGS} -DCMAKE_PREFIX_PATH="$PREFIX" -DTQDEIM_TESTS=OFF
      -DTQDEIM_WITH_PYTHON=ON -DTQDEIM_PYTHON="$PYTHON" -DTQDEIM_CCACHE=OFF
    - cmake --build build-package --parallel "$CPU_COUNT"
    - cmake --install build-package
    - cmake --install build-package --component python --prefix "$SP_DIR/tqdeim"

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake
    - make
    - pkg-config
  host:
    - ${{ mpi }}
    - fftw * mpi_${{ mpi }}_*
    - hdf5 * mpi_${{ mpi }}_*
    - petsc * real_*
    - scalapack
    - libblas
    # These builds have the headers. The package then runs with any BLAS.
    - libcblas * *netlib
    - liblapack
    - liblapacke * *netlib
    - cli11
    - fmt
    - liblzf
    - liblzma-devel
    - libzip
    - lz4-c
    - nlohmann_json
    - pugixml
    - tomlplusplus
    - zlib
    - python
    - pybind11
  run:
    - python
    - numpy >=1.21
    - xarray
    - cftime
    - liblzf
    - scalapack
    - tzdata

tests:
  - python:
      imports: [tqdeim]
      pip_check: false
  - script:
      - tqdeim generate burgers --set nodes=20 --out data.h5
      - mpiexec -n 2 tqdeim fit data.h5:train --method qdeim --modes 4 --out model.h5
      - python -c "import tqdeim; assert tqdeim.load('model.h5').evaluate('data.h5:test')['mean_relative_error'] < 0.05"
      - tqdeim export model.h5 --out twin.fmu
      - test -f "$PREFIX/include/tqdeim/tqdeim.hpp"

about:
  summary: Places a few sensors in a field, and gets the whole field back from them
  license: BSD-3-Clause
  license_file: LICENSE
