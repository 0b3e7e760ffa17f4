import numpy as np
import pandas as pd
import pytest
from scipy.special import expit


@pytest.fixture
def rows():
    rng, n = np.random.default_rng(3), 500
    rows = pd.DataFrame(
        {"x": rng.random(n), "u": rng.normal(size=n), "years": rng.uniform(1, 3, n)}
    )
    rows["sex"], rows["site"] = rng.choice(["F", "M"], n), np.arange(n) % 5
    rows["t"] = rng.integers(2, size=n)
    rows["arm"] = np.where(rows.t, "drug", "placebo")
    effect = rows.t * (1.6 * rows.x - 0.3)
    rows["score"] = 5 + effect + 0.5 * rows.u + rng.normal(size=n)
    rows["cured"] = (rng.random(n) < expit(1.3 * effect - 1)).astype(int)
    rows["visits"] = rng.poisson(rows.years * np.exp(effect / 2))
    event, censoring = rng.exponential(np.exp(-effect - 0.3 * rows.u)), rng.exponential(3, n)
    return rows.assign(time=np.ceil(50 * np.minimum(event, censoring)), died=event <= censoring)
