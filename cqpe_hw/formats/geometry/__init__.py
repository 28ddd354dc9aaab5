"""Molecular geometries. What is certain is read, and any doubt is named."""

from cqpe_hw.formats.geometry.reading import geometry_kind, linked_file, read_geometry
from cqpe_hw.formats.geometry.values import Atom, Geometry
from cqpe_hw.formats.geometry.xyz import parse_atoms

__all__ = ["Atom", "Geometry", "geometry_kind", "linked_file", "parse_atoms", "read_geometry"]
