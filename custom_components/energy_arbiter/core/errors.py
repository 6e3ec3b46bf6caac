"""The engine's refusal of bad input."""


class InputError(ValueError):
    """Input that cannot be used. The code is a translation key, the figures its placeholders."""

    def __init__(self, code: str, **figures: object) -> None:
        super().__init__(code, figures)
        self.code = code
        self.figures = {name: str(value) for name, value in figures.items()}
