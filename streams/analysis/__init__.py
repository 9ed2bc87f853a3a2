"""Runs the pipeline on files, with no broker, and writes a folder of results for each."""

from .batch import run_jobs
from .folders import folders
from .job import Job

__all__ = ["Job", "folders", "run_jobs"]
