"""Samples of z(t) as a table: `time,real,imag,shots`, or as much of that as was measured."""

from cqpe_hw.formats.samples.reading import SamplesFile, read_samples, read_samples_file
from cqpe_hw.formats.samples.writing import format_samples

__all__ = ["SamplesFile", "format_samples", "read_samples", "read_samples_file"]
