"""The one exception that users meet."""


class SSALError(ValueError):
    """Bad input. The message names the cause and the remedy; the model is unchanged."""
