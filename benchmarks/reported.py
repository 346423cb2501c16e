"""The run times in seconds that the paper reports, from a server with 80 virtual cores.

Yang, You, He, Ji and Lin, arXiv:2512.24652. A shape is (n, t, log2 m). The values in its Figures 7
and 8 are not in its text, so they are not here.
"""

Shape = tuple[int, int, int]

GROUPS = [(5, 3), (6, 3), (7, 4), (8, 4), (9, 5), (10, 5)]

# Tables III and IV: for each log2 m, a time for each of GROUPS
TABLES = {
    "et": {
        12: [0.68, 0.87, 1.23, 1.50, 2.62, 3.53],
        14: [1.73, 2.15, 3.34, 4.34, 8.37, 11.88],
        16: [6.23, 7.67, 12.32, 15.71, 31.80, 45.21],
        18: [24.76, 30.43, 48.66, 61.50, 128.85, 182.25],
    },
    "st": {
        12: [14.67, 20.55, 28.11, 36.31, 47.51, 60.04],
        14: [53.22, 76.22, 104.71, 135.91, 181.41, 229.09],
        16: [207.78, 298.64, 404.89, 529.12, 716.11, 903.28],
    },
}

COMPARED = [(10, 5, log_m) for log_m in (4, 5, 6, 7)] + [(5, 3, m) for m in (10, 12, 14, 16)]
HEADLINE = 5, 3, 14  # the shape that the abstract quotes

# Table V: a time for each of COMPARED. Mahdavi et al.'s protocol did not finish the last one.
COMPARISON: dict[str, dict[str, list[float]]] = {
    "mahdavi": {
        "share": [83.24, 167.05, 335.73, 672.90, 1653.78, 6585.70, 26395.50],
        "reconstruction": [79.34, 308.37, 993.63, 3165.06, 13.31, 62.99, 404.94],
        "total": [162.58, 475.42, 1329.36, 3837.96, 1667.09, 6648.69, 26800.44],
    },
    "et": {
        "share": [0.77, 0.77, 0.79, 0.79, 0.42, 0.65, 1.56, 5.42],
        "reconstruction": [0.01, 0.02, 0.03, 0.07, 0.01, 0.05, 0.22, 0.88],
        "total": [0.78, 0.79, 0.82, 0.86, 0.43, 0.70, 1.78, 6.29],
    },
    "st": {
        "share": [4.23, 4.60, 4.99, 5.79, 4.84, 14.38, 52.26, 205.04],
        "reconstruction": [0.03, 0.05, 0.11, 0.23, 0.05, 0.19, 0.77, 3.06],
        "total": [4.26, 4.66, 5.10, 6.02, 4.89, 14.57, 53.02, 208.11],
    },
}


def table(protocol: str) -> dict[Shape, float]:
    """Return Table III for `et`, or Table IV for `st`."""
    return {
        (n, t, log_m): seconds
        for log_m, row in TABLES[protocol].items()
        for (n, t), seconds in zip(GROUPS, row, strict=True)
    }


def comparison(protocol: str, part: str = "total") -> dict[Shape, float]:
    """Return a row of Table V."""
    return dict(zip(COMPARED, COMPARISON[protocol][part], strict=False))
