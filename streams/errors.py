"""The one error that a user can mend."""


class UserError(Exception):
    """A mistake in what the user gave. Its message is one line: the cause, then the remedy."""
