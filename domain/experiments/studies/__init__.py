"""The table of studies that an experiment can run, one file each."""

from domain.experiments.inputs import StudyName
from domain.experiments.studies.contract import Study
from domain.experiments.studies.forecast import ForecastStudy
from domain.experiments.studies.lot_size import LotSizeStudy
from domain.experiments.studies.policy import PolicyStudy

STUDIES: dict[StudyName, type[Study]] = {
    "forecast": ForecastStudy,
    "policy": PolicyStudy,
    "lot_size": LotSizeStudy,
}
