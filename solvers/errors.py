"""The two ways a solver fails: the user's data, or the numerics."""


class ModelInputError(ValueError):
    """The data admit no answer. The message gives the cause in the user's units, and the fix."""


class SolverError(RuntimeError):
    """A solve failed on data that should have an answer.

    `model_text` is the failed model in LP or MPS form, for the caller to save.
    """

    def __init__(self, message: str, model_text: str | None = None) -> None:
        super().__init__(message)
        self.model_text = model_text
