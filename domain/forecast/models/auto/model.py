"""The `auto` model as requests name it."""

from typing import Literal

from domain.forecast.contract import Model, Prediction, Task


class Auto(Model):
    """Learns each product's level, seasons and spread, borrowing from the other products where its own
    history says little."""

    name: Literal["auto"] = "auto"
    use_when = "Almost always: it needs no options and suits fast and slow sellers alike."
    uses_covariates = True

    def predict(self, task: Task) -> Prediction:
        from domain.forecast.models.auto.forecaster import forecast

        return forecast(task)
