"""The table of studies that an experiment can run, one file each."""

from domain.experiments.factorial.inputs import StudyName
from domain.experiments.factorial.studies.contract import Study
from domain.experiments.factorial.studies.forecast import ForecastStudy
from domain.experiments.factorial.studies.lot_size import LotSizeStudy
from domain.experiments.factorial.studies.policy import PolicyStudy

STUDIES: dict[StudyName, type[Study]] = {
    "forecast": ForecastStudy,
    "policy": PolicyStudy,
    "lot_size": LotSizeStudy,
}
