"""A model's identity on a leaderboard, such as `par`, `sarima+orelm` or `rf@hot`."""

from dataclasses import dataclass

from hydroarena.evaluation.task import WHOLE_YEAR


@dataclass(frozen=True)
class ModelId:
    model: str
    """The model's name. In a hybrid, that of the second model, which forecasts the errors."""
    base: str | None = None
    """In a hybrid, the model whose errors are forecast."""
    stratum: str = WHOLE_YEAR
    """The name of the set of months that the model is fitted to."""

    @classmethod
    def parse(cls, text: str) -> "ModelId":
        models, _, stratum = text.partition("@")
        base, plus, model = models.rpartition("+")
        return cls(model.strip(), base.strip() if plus else None, stratum or WHOLE_YEAR)

    def __str__(self) -> str:
        models = self.model if self.base is None else f"{self.base}+{self.model}"
        return models if self.stratum == WHOLE_YEAR else f"{models}@{self.stratum}"

    def competes_in(self, stratum: str) -> bool:
        return self.stratum in (WHOLE_YEAR, stratum)
