"""The gas station of Valencia Cárdenas (2016): gallons forecast for January 2015, and terms in pesos."""

from typing import Any

# The thesis plans for its forecast as if it were certain, so this spread is our choice.
DEVIATION_SHARE = 0.1

_GALLONS = {
    "regular": (
        1096.86, 1120.79, 1049.42, 845.77, 886.88, 896.58, 931.68, 945.68, 1027.03, 1074.24, 909.12,
        948.89, 938.90, 940.50, 938.01, 1018.88, 1087.64, 948.50, 982.90, 967.18, 956.22, 946.34, 1022.48,
        1098.53, 979.35, 1008.56, 990.97, 974.13, 960.41, 1030.99, 1109.21,
    ),
    "extra": (
        94.71, 95.50, 61.23, 26.82, 1.27, 26.15, 38.68, 42.87, 64.06, 66.53, 49.98, 26.46, 41.58, 43.51,
        42.52, 63.25, 72.10, 62.34, 41.26, 52.38, 50.85, 47.78, 67.11, 78.26, 72.23, 53.29, 62.01, 59.00,
        54.95, 72.75, 84.77,
    ),
    "diesel": (
        266.69, 321.57, 351.02, 265.50, 374.63, 334.49, 313.45, 262.46, 319.39, 342.48, 241.50, 353.64,
        330.14, 314.07, 264.87, 314.29, 336.21, 237.13, 338.71, 327.12, 313.73, 267.39, 309.51, 331.31,
        237.50, 327.16, 324.39, 312.99, 269.43, 305.15, 326.96,
    ),
}  # fmt: skip

GAS_STATION: dict[str, Any] = {
    "demand": [
        {
            "product": product,
            "start": "2015-01-01",
            "values": list(values),
            "sd": [round(DEVIATION_SHARE * value, 2) for value in values],
        }
        for product, values in _GALLONS.items()
    ],
    "products": [
        {"product": "regular", "price": 7959, "unit_cost": 7046, "holding_cost": 70.46},
        {"product": "extra", "price": 10419, "unit_cost": 9322, "holding_cost": 93.22},
        {"product": "diesel", "price": 7759, "unit_cost": 6837, "holding_cost": 68.37},
    ],
    "vehicle": {"cost": 300_000, "compartments": 3, "compartment_capacity": 1_000},
}
OPENING_STOCKS = [
    dict(zip(_GALLONS, gallons, strict=True)) for gallons in ((0, 0, 0), (1000, 80, 300), (2000, 1000, 2000))
]
