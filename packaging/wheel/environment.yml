# What jobs/wheel.sh builds with, and takes the wheel's libraries from.
name: tqdeim-wheel
channels:
  - conda-forge
  - nodefaults
dependencies:
  # A wheel uses the system's C++ library, so a newer compiler would shut out more systems.
  - gcc_linux-64=12
  - gxx_linux-64=12
  # Later ones also ask for a newer processor.
  - sysroot_linux-64=2.28
  - cmake
  - make
  - pkg-config
  - mpich=4
  - fftw=*=mpi_mpich*
  - hdf5=1.14=mpi_mpich*
  - scalapack
  - openblas
  - liblapacke
  - cli11
  - fmt
  # Later builds look for time zones beside themselves, and not in those of the system.
  - howardhinnant_date=3.0.1
  - liblzf
  - liblzma-devel
  - libzip
  - lz4-c
  - nlohmann_json
  - pugixml
  - tomlplusplus
  - zlib
  - auditwheel
  - patchelf
