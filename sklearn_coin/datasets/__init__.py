"""Small published data sets."""

from ._loaders import load_dried_eggs, load_gizzard_shad, load_job_satisfaction, load_leukemia

__all__ = ["load_dried_eggs", "load_gizzard_shad", "load_job_satisfaction", "load_leukemia"]
