"""Prepare three public trials for the plans in this folder: python prepare.py FOLDER_OF_THE_ORIGINALS NEW_FOLDER"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

source, out = map(Path, sys.argv[1:])
out.mkdir(exist_ok=True)


def with_invented_dates(table):
    """These trials publish no dates, so subjects join in a random order over 1,000 days."""
    days = np.random.default_rng(1).integers(1000, size=len(table))
    return table.assign(RANDOMIZED=np.datetime64("2020-01-01") + days)


# IST has no ids, gives the month of randomization in Polish, and codes a missing outcome as 0 or 9.
ist = pd.read_csv(source / "IST.csv", encoding="latin-1", low_memory=False).reset_index(names="ID")
months = ["sty", "lut", "mar", "kwi", "maj", "cze", "lip", "sie", "wrz", "pa?", "lis", "gru"]
ist["RANDOMIZED"] = [f"19{text[-2:]}-{months.index(text[:3]) + 1:02}-15" for text in ist.RDATE]
ist["OCCODE"] = ist.OCCODE.mask(ist.OCCODE.isin([0, 9]))
ist.to_csv(out / "ist.csv", index=False)

with_invented_dates(pd.read_csv(source / "ACTG175.csv")).to_csv(out / "actg175.csv", index=False)

visits = pd.read_csv(source / "toenail.csv").pivot(index=["patientID", "treatment"], columns="visit", values="outcome")
with_invented_dates(visits.add_prefix("visit").reset_index()).to_csv(out / "toenail.csv", index=False)
