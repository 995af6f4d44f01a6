"""The table of models that stand alone, one file a family."""

from domain.forecast.models.arima.model import Arima
from domain.forecast.models.arima.two_stage import ArimaRegression
from domain.forecast.models.croston import Croston
from domain.forecast.models.elicited import Elicited
from domain.forecast.models.ets import ExponentialSmoothing
from domain.forecast.models.garma.model import Garma
from domain.forecast.models.regression.brm import BayesianRegression
from domain.forecast.models.regression.lm import LinearRegression
from domain.forecast.models.regression.lmm import LinearMixedModel
from domain.forecast.models.seasonal_naive import SeasonalNaive
from domain.forecast.models.ssa.model import SingularSpectrum
from domain.forecast.models.state_space.bdlm import LocalLinearTrend, PercentageChangeFilter
from domain.forecast.models.state_space.dynamic_regression import DynamicRegression
from domain.forecast.models.state_space.mdlm import JointLinearGrowth, JointSeasonalLevel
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
