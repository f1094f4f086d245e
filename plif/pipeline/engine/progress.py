"""How a stage says what it is doing."""


class Progress:
    """Hears of the work and shows nothing; ``plif.api.progress`` has those that do. Any thread may call it."""

    def stage(self, name: str, *, total: int | None = None, done: int = 0) -> None:
        """A stage begins. It has ``total`` frames, of which an earlier run left ``done``."""

    def advance(self, frames: int) -> None:
        """So many more frames are finished."""

    def note(self, text: str) -> None:
        """Something has happened that a log should show."""

    def trouble(self, text: str) -> None:
        """The work is held up. Even a user who asked for no progress should hear of it."""
