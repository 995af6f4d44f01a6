"""How much each kind of warning matters. A code that is not listed here is a `warning`."""

from typing import Literal

Severity = Literal["critical", "warning", "info"]
SEVERITIES: tuple[Severity, ...] = ("critical", "warning", "info")

_CRITICAL = {
    *("no_history", "no_terms", "no_stock_count", "old_sales", "negative_stock"),
    *("terms_clash", "nothing_rewards_stock", "lead_time_beyond_horizon", "no_order_day"),
    *("bad_row", "no_product", "customer_order_short"),
}
_INFO = {
    *("outlier", "short_history", "replaced", "stands_in", "national_holidays_only"),
    *("covariate_forecast", "covariate_starts_late", "covariates_known_ahead", "judgement_in_history"),
    *("member_left_out", "not_ranked", "not_scored", "no_residuals", "fewer_origins", "fewer_paths"),
    *("certain_demand", "papers_protocol", "count_rolled_back", "ended", "lead_time_rounded"),
    *("learned_deliveries", "ages_assumed"),
}


def usual_severity(code: str) -> Severity:
    return "critical" if code in _CRITICAL else "info" if code in _INFO else "warning"
