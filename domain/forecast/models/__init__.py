"""The table of models that stand alone, one file a family."""

from domain.forecast.models.arima import Arima
from domain.forecast.models.arima_regression import ArimaRegression
from domain.forecast.models.bdlm import LocalLinearTrend, PercentageChangeFilter
from domain.forecast.models.brm import BayesianRegression
from domain.forecast.models.croston import Croston
from domain.forecast.models.dynamic_regression import DynamicRegression
from domain.forecast.models.elicited import Elicited
from domain.forecast.models.ets import ExponentialSmoothing
from domain.forecast.models.garma import Garma
from domain.forecast.models.lm import LinearRegression
from domain.forecast.models.lmm import LinearMixedModel
from domain.forecast.models.mdlm import JointLinearGrowth, JointSeasonalLevel
from domain.forecast.models.seasonal_naive import SeasonalNaive
from domain.forecast.models.ssa import SingularSpectrum
from domain.forecast.models.theta import Theta

SingleModel = (
    SeasonalNaive
    | Arima
    | ExponentialSmoothing
    | Theta
    | Croston
    | LinearRegression
    | BayesianRegression
    | PercentageChangeFilter
    | LocalLinearTrend
    | DynamicRegression
    | JointLinearGrowth
    | JointSeasonalLevel
    | LinearMixedModel
    | Garma
    | SingularSpectrum
    | ArimaRegression
    | Elicited
)
