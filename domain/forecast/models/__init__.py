"""The table of models that stand alone, one file a family."""

from domain.forecast.models.arima import Arima
from domain.forecast.models.bdlm import LocalLinearTrend, PercentageChangeFilter
from domain.forecast.models.brm import BayesianRegression
from domain.forecast.models.dynamic_regression import DynamicRegression
from domain.forecast.models.ets import ExponentialSmoothing
from domain.forecast.models.garma import Garma
from domain.forecast.models.lm import LinearRegression
from domain.forecast.models.mdlm import JointLinearGrowth, JointSeasonalLevel
from domain.forecast.models.seasonal_naive import SeasonalNaive

SingleModel = (
    SeasonalNaive
    | Arima
    | ExponentialSmoothing
    | LinearRegression
    | BayesianRegression
    | PercentageChangeFilter
    | LocalLinearTrend
    | DynamicRegression
    | JointLinearGrowth
    | JointSeasonalLevel
    | Garma
)
