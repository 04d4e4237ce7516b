# Everything that tqdeim needs to build, run and pass its tests, for users without root.
# docs/install.md has the commands.
name: tqdeim
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - cxx-compiler
  - cmake
  - make
  - pkg-config
  - mpich
  - fftw=*=mpi_mpich*
  - hdf5=2.*=mpi_mpich*
  - petsc=*=real*
  - scalapack
  - openblas
  - liblapacke
  - cli11
  - fmt>=12
  - liblzf
  - liblzma-devel
  - libzip
  - lz4-c
  - nlohmann_json
  - pugixml
  - tomlplusplus
  - zlib
  # The figures of a report
  - gnuplot
  # The Python module
  - python
  - pybind11
  - numpy
  - xarray
  - cftime
  - matplotlib-base
  - mpi4py
  # The tests
  - fortran-compiler
  - libboost-devel
  - pytest
  - pip
  - scipy
  - h5py
  - netcdf4
  - meshio
