"""What `makeuse.toml` may say, in one module a subject."""

from dataclasses import dataclass

from makeuse.core.settings.compilation_settings import Balancing, Imports
from makeuse.core.settings.coverage_settings import Coverage
from makeuse.core.settings.disclosure_settings import Confidentiality
from makeuse.core.settings.execution_settings import Execution
from makeuse.core.settings.file_settings import Reading
from makeuse.core.settings.interval_settings import Intervals
from makeuse.core.settings.keys import section, setting
from makeuse.core.settings.model_settings import Model
from makeuse.core.settings.plausibility_settings import Plausibility
from makeuse.core.settings.price_settings import Prices
from makeuse.core.settings.regional_settings import Regionalized, Regions
from makeuse.core.settings.series_settings import Schedule, Series
from makeuse.core.settings.suppressed_settings import Suppressed
from makeuse.core.settings.survey_settings import Editing
from makeuse.core.settings.valuation_settings import Valuation


@dataclass(frozen=True)
class Settings:
    name: str = setting("Untitled", "The project's name, for reports.")
    currency: str = setting("", "The currency of the tables.")
    scale: float = setting(1.0, "Currency per unit of the tables: 1000 if they are in thousands.", minimum=1e-9)
    format_version: int = setting(1, "The version of the project folder's format.", minimum=1)
    ui_token: bool | None = setting(
        None, "`makeuse ui` asks for the token in the address that it prints. When unset, it only prints a reminder."
    )
    reading: Reading = section(Reading, "How to read files that are ambiguous.")
    editing: Editing = section(Editing, "Rules on business returns.")
    coverage: Coverage = section(Coverage, "What each source covers. Silence is zero inside that, and unknown outside.")
    imports: Imports = section(Imports, "Imports that are derived as a residual.")
    valuation: Valuation = section(Valuation, "Basic and purchasers' prices.")
    balancing: Balancing = section(Balancing, "How gaps are closed.")
    plausibility: Plausibility = section(Plausibility, "The limits beyond which a result is warned about.")
    suppressed: Suppressed = section(Suppressed, "Cells that arrive as `x`.")
    model: Model = section(Model, "The input-output model.")
    intervals: Intervals = section(Intervals, "How sure the multipliers are.")
    prices: Prices = section(Prices, "Constant-price tables.")
    series: Series = section(Series, "Benchmark years, and comparisons with the year before.")
    schedule: Schedule = section(Schedule, "Builds that start by themselves.")
    regions: Regions = section(Regions, "Several regions together.")
    regionalized: Regionalized | None = section(
        Regionalized, "Written by `makeuse regionalize`: the tables are an estimate from a nation's.", optional=True
    )
    execution: Execution = section(Execution, "Where builds run.")
    confidentiality: Confidentiality | None = section(
        Confidentiality, "With this section, a build also writes `public/`.", optional=True
    )

    @property
    def unit(self) -> str:
        """The tables' unit in words, such as `CAD thousands`."""
        words = {1: "", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
        return f"{self.currency} {words.get(self.scale, f'x {self.scale:,g}')}".strip()

    @property
    def unit_note(self) -> str:
        """The unit in brackets, to follow a heading."""
        return f" ({self.unit})" if self.unit else ""
