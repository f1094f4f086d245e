"""The pipe and the state of the fluids, where the conditions table does not give them."""

from pydantic import Field, PositiveFloat

from plif.settings.base import Section


class RigSettings(Section):
    """The ``[rig]`` section. A column of the same name in the conditions table wins."""

    pipe_diameter_mm: float = Field(default=26.15, ge=1)
    """Bore of the pipe. The default is that of Nichol's rig."""
    pressure_kpa: float = Field(default=101.325, ge=10)
    """Absolute pressure in the test section."""
    temperature_c: float = Field(default=20.0, gt=0, lt=100)
    """Temperature of the air and the water in the test section."""
    reference_pressure_kpa: float = Field(default=100.0, ge=10)
    """Absolute pressure to which the air meter refers its standard litres."""
    reference_temperature_c: float = Field(default=15.0, ge=0, lt=100)
    """Temperature to which the air meter refers its standard litres."""
    frame_rate_hz: PositiveFloat | None = None
    """Frames a second, where neither the conditions table nor the files state it. Wave frequency and speed need it."""

    @property
    def _stated_bore_mm(self) -> float | None:
        return self.pipe_diameter_mm if "pipe_diameter_mm" in self.model_fields_set else None
