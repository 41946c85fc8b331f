"""The floor: floats, no rounding, no record, and a file that must be a full, sorted grid."""

import sys

import numpy

rows = numpy.loadtxt(sys.argv[1], "S10,S8,f8", delimiter=",", skiprows=1)
width = numpy.count_nonzero(rows["f0"] == rows["f0"][0])
closes = rows["f2"].reshape(-1, width)
quarters = rows["f0"][::width].astype("datetime64[D]").astype("datetime64[M]").astype(int) // 3
starts = numpy.unique(quarters, return_index=True)[1]
levels = numpy.full(len(closes), 100.0)
for start, end in zip(starts, [*starts[1:], len(closes)], strict=True):
    shares = levels[start] / width / closes[start]
    levels[start + 1 : end + 1] = closes[start + 1 : end + 1] @ shares
print(levels[-1])
