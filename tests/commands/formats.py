"""Writes each format with its own library, and reads it back through the command."""
import h5py
import netCDF4
import numpy as np
import scipy.io
from conftest import field, read, run, write

DATA = np.round(100 * field(12, 5, 6)).reshape(3, 4, 5, 6)
COMPLEX = DATA + 1j * DATA[::-1]


def values_read(*inputs, complex_values=False):
    """With a sensor at every place, the readings are the whole tensor."""
    like = COMPLEX if complex_values else DATA
    with open("all.txt", "w") as file:
        file.write("0:12")
    run("fit", write("like.h5", u=like), "--modes", 1, "--sensors", 12, "--keep", "all.txt",
        "--out", "m.h5")
    run("sample", "m.h5", *inputs, "--out", "r.h5", ranks=2)
    return read("r.h5", "readings").reshape(3, 4, -1, 6)


def hdf5(name, values, **options):
    with h5py.File(name, "w") as file:
        file.create_dataset("group/u", data=values, **options)


def virtual(name, sources, shape, **options):
    """The datasets `u` of the sources, one after the other along the first axis."""
    layout = h5py.VirtualLayout(shape, "f8")
    length = shape[0] // len(sources)
    for number, source in enumerate(sources):
        part = h5py.VirtualSource(source, "u", (length, *shape[1:]))
        layout[number * length:(number + 1) * length] = part
    with h5py.File(name, "w") as file:
        file.create_virtual_dataset("u", layout, **options)
    return name


def matlab73(name, values, banner=b"MATLAB 7.3 MAT-file"):
    with h5py.File(name, "w", userblock_size=512) as file:
        file["u"] = values.T
    with open(name, "r+b") as file:
        file.write(banner.ljust(124) + b"\x00\x02IM")


def numpy_file(save):
    def store(name, values):
        with open(name, "wb") as file:
            save(file, values)
    return store


def netcdf(name, values, kind="NETCDF4", axes=None, dtype="f8", **attributes):
    axes = axes or tuple("abcdef"[:values.ndim])
    with netCDF4.Dataset(name, "w", format=kind) as file:
        for axis, size in zip(axes, values.shape):
            file.createDimension(axis, size)
            file.createVariable(axis, "f8", axis)[:] = 10 + np.arange(size)
        variable = file.createVariable("u", dtype, axes, fill_value=attributes.pop("fill", None))
        variable.setncatts(attributes)
        variable[:] = values


WRITERS = {
    "hdf5": hdf5,
    "hdf5 compressed": lambda name, u: hdf5(name, u, compression="gzip",
                                            chunks=tuple((n + 1) // 2 for n in u.shape)),
    "hdf5 lzf": lambda name, u: hdf5(name, u, compression="lzf", shuffle=True, fletcher32=True),
    "npy": numpy_file(np.save),
    "npy fortran": numpy_file(lambda file, u: np.save(file, np.asfortranarray(u))),
    "npz": numpy_file(np.savez),
    "npz compressed": numpy_file(np.savez_compressed),
    "matlab 5": lambda name, u: scipy.io.savemat(name, {"u": u}, False),
    "matlab 7": lambda name, u: scipy.io.savemat(name, {"u": u}, False, do_compression=True),
    "matlab 7.3": matlab73,
    "netcdf 4": netcdf,
    "netcdf packed": lambda name, u: netcdf(name, u, "NETCDF3_CLASSIC", dtype="i2",
                                            scale_factor=0.5, add_offset=7.0),
}
