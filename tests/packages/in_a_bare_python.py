"""What tests/wheel.sh runs where only the wheel, its requirements and MPICH are installed."""
import importlib.metadata
import json
import os
import pickle
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import packaging.metadata
import tqdeim

packaging.metadata.Metadata.from_email(
    importlib.metadata.distribution("tqdeim").read_text("METADATA"), validate=True)
assert not shutil.which("c++")
random = np.random.default_rng(0)
whole = np.einsum("pk,kst->pst", random.normal(size=(30, 4)), random.normal(size=(4, 11, 6)))
train, test = whole[:, :8], whole[:, 8:]
np.save("train.npy", train)

model = tqdeim.fit(train, method="qdeim", modes=4)
model.save("m.h5")
assert np.allclose(tqdeim.load("m.h5").reconstruct(model.sample(test)), test)
assert np.allclose(pickle.loads(pickle.dumps(model.live())).next(test[model.sensors, 0, 0]),
                   test[:, 0, 0])
model.export("m.fmu")
assert zipfile.ZipFile("m.fmu").read("binaries/linux64/tqdeim.so").startswith(b"\x7fELF")
for line in Path("/proc/self/maps").read_text().splitlines():
    if any(name in line for name in ("hdf5", "fftw", "scalapack", "libtqdeim", "libmpi.so")):
        assert sys.prefix in line, line
        assert ("site-packages/tqdeim" in line) != ("libmpi.so" in line), line


def fit(*launcher, **variables):
    told = subprocess.check_output([*launcher, "tqdeim", "fit", "train.npy", "--modes", "4",
                                    "--out", "n.h5", "--json"], env=os.environ | variables)
    return len(json.loads(told)["peak_memory"])


assert fit() == 1 and fit("mpiexec", "-n", "3") == 3
subprocess.run(["mpiexec", "-n", "2", sys.executable, "-c", """
import numpy as np, tqdeim
from mpi4py import MPI
rows = np.array_split(np.load("train.npy"), 2)[MPI.COMM_WORLD.rank]
assert tqdeim.fit(rows, modes=4, comm=MPI.COMM_WORLD).own_rows.stop == 15 + 15 * MPI.COMM_WORLD.rank
"""], check=True)
Path("log.csv").write_text("time,a,b\n" + "".join(
    f"2024-06-01 {hour:02}:00,{hour % 5},{hour % 7}\n" for hour in range(24)))
subprocess.run(["tqdeim", "fit", "log.csv", "--timezone", "Europe/Berlin", "--method", "qdeim",
                "--modes", "1", "--out", "zoned.h5"], check=True, stdout=subprocess.DEVNULL)

# A site's MPI wins over that of the package.
Path("site").mkdir()
shutil.copy(Path(sys.prefix, "lib/libmpi.so.12"), "site")
told = subprocess.run(["tqdeim", "--version"], capture_output=True, text=True, check=True,
                      env=os.environ | {"LD_LIBRARY_PATH": f"{Path.cwd()}/site:{sys.prefix}/lib",
                                        "LD_DEBUG": "libs"}).stderr
assert told.rsplit("/libmpi.so.12\n", 1)[0].endswith("/site")
print("The wheel works in a bare Python")
