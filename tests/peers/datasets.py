import csv

import numpy as np


def save(path, rows, header=None):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(([header] if header else []) + (rows.tolist() if hasattr(rows, "tolist") else rows))
    return path


def save_samples(path, points, targets):
    header = [f"x{index}" for index in range(points.shape[1])] + ["y"]
    return save(path, [[*row, y] for row, y in zip(points.tolist(), np.asarray(targets).tolist(), strict=True)], header)
