# `make` builds libtwin.so, with GCC 12 or a later compiler of C++20 that has GCC's extensions.
# `make example` and `make example_fortran` build the two examples.
CXXFLAGS ?= -O3
FC := $(if $(filter default,$(origin FC)),gfortran,$(FC))

# The kernels need fused multiply-adds, and square roots that set no errno. Do not add -ffast-math:
# a gap is NaN.
needed = -std=c++20 -Isource -fPIC -fvisibility=hidden -ffp-contract=fast -fno-math-errno -Wno-psabi
link = -L. -ltwin -Wl,-rpath,'$$ORIGIN'

libtwin.so: source/library.cpp $(wildcard source/*/*.?pp)
	$(CXX) $(needed) $(CXXFLAGS) -shared $< $(LDFLAGS) -o $@

example: example.c tqdeim_twin.h libtwin.so
	$(CC) $(CFLAGS) $< $(link) -o $@

example_fortran: example.f90 tqdeim_twin.f90 libtwin.so
	$(FC) $(FFLAGS) tqdeim_twin.f90 $< $(link) -o $@

clean:
	rm -f libtwin.so example example_fortran tqdeim_twin.mod

.PHONY: clean
