"""Settings of the report."""

from plif.settings.base import Section

SIMULATED_FILE = "simulated.txt"  # among or beside the frames


class ReportSettings(Section):
    """The ``[report]`` section."""

    title: str = "Film thickness and entrainment"
    """The heading of the page."""
    nichol_overlay: bool = False
    """Draw the 37 thicknesses of Nichol (2017), from a 26 mm pipe, behind the measured ones."""
    simulated: bool = False
    """Mark the results as simulated. A file `simulated.txt` in the frames' folder does that too."""
