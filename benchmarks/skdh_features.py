"""The rival's side of `cohort.py`: read a file and compute ten-second windows' features.

It runs in an environment of its own, which has scikit-digital-health.
"""

import sys

import numpy as np
from skdh import features, io
from skdh.utility import get_windowed_view

RATE_HZ, WINDOW = 100.0, 1000
NAMES = (
    *("Mean", "StdDev", "Skewness", "Kurtosis", "Range", "IQR", "RMS", "MeanCrossRate"),
    *("Autocorrelation", "JerkMetric", "DominantFrequency", "SpectralEntropy"),
)

if __name__ == "__main__":
    path = sys.argv[1]
    if path.endswith(".cwa"):
        reader = io.ReadCwa()
    else:
        columns = {"accel": ["x", "y", "z"]}
        reader = io.ReadCSV("time", columns, read_csv_kwargs={"usecols": range(4)})
    samples = np.ascontiguousarray(reader.predict(file=path)["accel"])
    bank = features.Bank()
    bank.add([getattr(features, name)() for name in NAMES])
    table = bank.compute(get_windowed_view(samples, WINDOW, WINDOW), RATE_HZ, axis=1, index_axis=2)
    print(table.shape)
