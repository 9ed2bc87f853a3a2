"""The trial file: who wears what, where the samples come from, and whom to tell."""

from .load import TrialFile, load_trial
from .save import save_trial, template
from .schema import Recipient, Subject, Trial

__all__ = ["Recipient", "Subject", "Trial", "TrialFile", "load_trial", "save_trial", "template"]
