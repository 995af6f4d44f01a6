from api.reports.shortlist import warning_groups
from domain.schema import Notice


def test_the_gravest_come_first_also_in_a_result_stored_without_severities():
    stored = [{"code": code, "detail": ""} for code in ("outlier", "late_sales", "no_history", "no_history")]
    recent = Notice(code="outlier", detail="", severity="warning").model_dump()
    groups = warning_groups({"warnings": [*stored, recent]})
    assert [(group[0]["code"], group[0]["severity"]) for group in groups] == [
        ("no_history", "critical"),
        ("late_sales", "warning"),
        ("outlier", "warning"),
        ("outlier", "info"),
    ]
