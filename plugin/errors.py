"""The two ways in which work ends early, short of a bug."""


class UserError(Exception):
    """Its text is a whole message for the user."""


class CancelledError(Exception):
    pass
