"""The project in `shop.toml`, and a plan for it whose dates are worked out by hand."""

from pathlib import Path

from tspmp_core import explain, read_instance

SHOP = Path(__file__).with_suffix(".toml")
CREWS = {
    "API": ["Ana"],
    "Design": ["Chloé"],
    "Payment; cards": ["Ben"],
    "Pages": ["Chloé"],
    "Bank's <approval>": [],
    "Workshop": ["Ben", "Dev, Jr"],
    "=Test": ["Dev, Jr"],
    "Launch": ["Ana"],
}
DATES = {
    "Design": ("2027-01-04", "2027-01-12"),  # 6 days and a holiday.
    "API": ("2027-01-04", "2027-02-04"),  # 18 days, the holiday and a week of leave.
    "Pages": ("2027-01-13", "2027-02-01"),
    "Payment; cards": ("2027-01-13", "2027-01-26"),  # 8 days at a speed of 0.8.
    "Bank's <approval>": ("2027-01-27", "2027-02-02"),
    "Workshop": ("2027-02-01", "2027-02-02"),
    "=Test": ("2027-02-03", "2027-02-11"),  # From 2 days before the end of API.
    "Launch": ("2027-02-11", "2027-02-11"),
}


def shop_plan():
    shop = read_instance(SHOP)
    shares = [[float(name in CREWS[t]) for t in shop.task_names] for name in shop.employee_names]
    return explain(shop, shares, order=list(CREWS))
