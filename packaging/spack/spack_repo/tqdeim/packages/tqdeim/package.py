"""The recipe for Spack 1.0 and later. docs/install.md says how to use it."""
from pathlib import Path

from spack.package import depends_on, extends, license, run_after, variant, version, when, which
from spack_repo.builtin.build_systems.cmake import CMakePackage


class Tqdeim(CMakePackage):
    """Places a few sensors in a field, and gets the whole field back from them."""

    # The checkout in which this file lies.
    git = Path(__file__).resolve().parents[6].as_uri()

    license("BSD-3-Clause")

    version("main", branch="main")

    variant("python", default=True, description="Build the Python module")
    variant("petsc", default=False, description="Build the problems of `tqdeim generate`")

    depends_on("c", type="build")
    depends_on("cxx", type="build")
    depends_on("cmake@3.20:", type="build")
    depends_on("pkgconfig", type="build")

    depends_on("mpi")
    depends_on("fftw+mpi precision=double")
    depends_on("hdf5@1.10:+mpi+hl")
    # It also has the C interfaces, CBLAS and LAPACKE.
    depends_on("openblas")
    depends_on("scalapack")
    depends_on("cli11")
    depends_on("fmt@9:")
    depends_on("liblzf")
    depends_on("libzip")
    depends_on("lz4")
    depends_on("nlohmann-json")
    depends_on("pugixml")
    depends_on("tomlplusplus")
    depends_on("xz")
    depends_on("zlib-api")
    depends_on("petsc+mpi~complex", when="+petsc")

    with when("+python"):
        extends("python@3.10:")
        depends_on("py-pybind11@2.10:", type="build")
        depends_on("py-numpy@1.21:", type="run")
        depends_on("py-xarray", type="run")
        depends_on("py-cftime", type="run")

    def cmake_args(self) -> list[str]:
        return [self.define("TQDEIM_TESTS", False),
                self.define("TQDEIM_CCACHE", False),
                self.define("BLA_VENDOR", "OpenBLAS"),
                self.define_from_variant("TQDEIM_WITH_PETSC", "petsc"),
                self.define_from_variant("TQDEIM_WITH_PYTHON", "python")]

    @run_after("install", when="+python")
    def install_module(self) -> None:
        package = Path(self.prefix, self.spec["python"].package.platlib, "tqdeim")
        which("cmake", required=True)("--install", self.build_directory, "--component", "python",
                                      "--prefix", str(package))
