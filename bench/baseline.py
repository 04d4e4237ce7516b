"""t-Q-DEIM and Q-DEIM in NumPy, SciPy and scikit-learn, as fast as we could make them.

    baseline.py svd|pool|pool-qr|pool-scipy|sklearn DATA.h5 MODES MODEL.h5
    baseline.py reconstruct MODEL.h5 READINGS.h5 FIELD.h5
    baseline.py online MODEL.h5 READINGS.h5
    baseline.py versions

Each job prints its seconds without start-up. NumPy's own factorisations work in double precision
whatever they are given, while SciPy's keep to single.
"""
import importlib
import os
import statistics
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import scipy.fft
import scipy.linalg
from threadpoolctl import threadpool_info, threadpool_limits

CORES = 2


def load(path: str, name: str) -> np.ndarray:
    with h5py.File(path) as file:
        # NumPy asks for huge pages, and h5py does not.
        values = np.empty(file[name].shape, file[name].dtype)
        file[name].read_direct(values)
    return values


def store(path: str, **datasets: np.ndarray) -> None:
    """Waits for the disk, as tqdeim does."""
    with h5py.File(path, "w") as file:
        for name, values in datasets.items():
            file[name] = values
    with open(path, "rb") as written:
        os.fsync(written.fileno())


def versions() -> str:
    blas = [each for each in threadpool_info() if each["user_api"] == "blas"][0]
    return (f"NumPy {np.__version__} and SciPy {scipy.__version__}, on {blas['internal_api']} "
            f"{blas['version']} with its {blas.get('architecture', 'own')} kernels")


def pivots(basis: np.ndarray) -> np.ndarray:
    return np.asarray(scipy.linalg.qr(basis.T, mode="r", pivoting=True)[1][:basis.shape[1]])


def fit_tensor(variant: str, train: np.ndarray, modes: int) -> tuple[np.ndarray, np.ndarray]:
    slices = scipy.fft.rfft(train, workers=CORES)
    basis = np.empty((slices.shape[2], len(train), modes), slices.dtype)

    def factor(k: int) -> None:
        matrix = np.array(slices[:, :, k], order="F" if variant == "pool-scipy" else "C")
        if variant == "pool-scipy":
            short = scipy.linalg.qr(matrix, mode="raw", check_finite=False)[1]
            right = scipy.linalg.svd(short, full_matrices=False, check_finite=False)[2][:modes]
            basis[k] = scipy.linalg.qr(matrix @ right.conj().T, mode="economic",
                                       check_finite=False)[0]
        elif variant == "pool-qr" and matrix.shape[0] > matrix.shape[1]:
            right = np.linalg.svd(np.linalg.qr(matrix, "r"))[2][:modes]
            basis[k] = np.linalg.qr(matrix @ right.conj().T)[0]
        else:
            basis[k] = np.linalg.svd(matrix, full_matrices=False)[0][:, :modes]

    workers = 1 if variant == "svd" else CORES
    with threadpool_limits(CORES // workers), ThreadPoolExecutor(workers) as pool:
        list(pool.map(factor, range(len(basis))))
    return basis, pivots(basis[0].real)


def fit(variant: str, data: str, modes: int, model: str) -> None:
    train = load(data, "train")
    train = train.reshape(-1, *train.shape[-2:])
    if variant == "sklearn":
        svd = sys.modules["sklearn.utils.extmath"].randomized_svd
        basis = svd(train.reshape(len(train), -1), modes, random_state=0)[0][None]
        sensors = pivots(basis[0])
    else:
        basis, sensors = fit_tensor(variant, train, modes)
    store(model, sensors=sensors, lift=basis, map=np.linalg.pinv(basis[:, sensors]))


def reconstruct(lift: np.ndarray, small_map: np.ndarray, readings: np.ndarray) -> np.ndarray:
    slices = lift @ (small_map @ scipy.fft.rfft(readings).transpose(2, 0, 1))
    return np.asarray(scipy.fft.irfft(slices.transpose(1, 2, 0), readings.shape[2], workers=CORES))


def online_seconds(model: str, readings: str) -> float:
    arguments = load(model, "lift"), load(model, "map"), load(readings, "readings")[:, :1]
    seconds = []
    for _ in range(21):
        start = time.perf_counter()
        reconstruct(*arguments)
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds)


def main(job: str, *names: str) -> float:
    if job == "online":
        return online_seconds(*names)
    if job == "sklearn":
        # Here, so that the other jobs do not pay for it, and before the clock starts.
        importlib.import_module("sklearn.utils.extmath")
    start = time.perf_counter()
    if job == "reconstruct":
        model, readings, out = names
        store(out, field=reconstruct(load(model, "lift"), load(model, "map"),
                                     load(readings, "readings")))
    else:
        fit(job, names[0], int(names[1]), names[2])
    return time.perf_counter() - start


if __name__ == "__main__":
    print(versions() if sys.argv[1] == "versions" else main(*sys.argv[1:]))
