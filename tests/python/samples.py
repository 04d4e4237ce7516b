"""Small fields with known structure, and the paper's method in plain NumPy."""
import numpy as np
import pandas as pd
import scipy.linalg
import xarray as xr
from conftest import field


def by_the_paper(train, modes, test):
    """The sensors of t-Q-DEIM, and the field from what they see of `test`."""
    slices = np.fft.fft(train).transpose(2, 0, 1)
    basis = np.linalg.svd(slices, full_matrices=False)[0][..., :modes]
    sensors = scipy.linalg.qr(basis[0].conj().T, pivoting=True)[2][:modes]
    seen = np.fft.fft(test[sensors]).transpose(2, 0, 1)
    whole = np.fft.ifft((basis @ np.linalg.solve(basis[:, sensors], seen)).transpose(1, 2, 0))
    return sensors, whole if np.iscomplexobj(train) else whole.real


def record(days=14, seed=0):
    """(time, lat, lon), with four steps a day. Six modes give it exactly."""
    values = field(30, days, 4, seed).reshape(5, 6, -1).transpose(2, 0, 1) + 280
    return xr.DataArray(
        values, {"time": pd.date_range("2021-03-01", periods=4 * days, freq="360min"),
                 "lat": ("lat", np.linspace(40, 60, 5), {"units": "degrees_north"}),
                 "lon": ("lon", np.linspace(0, 25, 6), {"units": "degrees_east"})},
        ("time", "lat", "lon"), "t", {"units": "K", "long_name": "temperature"})


def stations(days=40):
    """A table with a row for every six hours and a column for each of twelve names."""
    whole = record(days)
    return pd.DataFrame(whole.values.reshape(-1, 30)[:, :12], whole.time.values,
                        [f"Gauge #{letter}" for letter in "ABCDEFGHIJKL"])
