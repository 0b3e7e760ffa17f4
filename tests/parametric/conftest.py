import numpy as np
import pandas as pd
import pytest
from scipy.special import expit


@pytest.fixture(scope="session")
def shared_trial():
    """The rows of `trial`, for fixtures and properties that leave them unchanged."""
    generator, n = np.random.default_rng(7), 300
    trial = pd.DataFrame(
        {
            "x": generator.uniform(0.2, 4.8, n),
            "u": generator.normal(size=n),
            "sex": generator.choice(["F", "M"], n),
            "dose": generator.choice([1, 2, 4], n),
            "site": np.arange(n) // 15,
        }
    )
    signal = 0.8 * (trial.x - 2.5) + 0.3 * trial.u + 0.5 * (trial.sex == "M")
    trial["score"] = signal + generator.normal(size=n) + generator.normal(0, 0.5, 20)[trial.site]
    trial["cured"] = (generator.random(n) < expit(signal)).astype(int)
    trial["visits"] = generator.poisson(np.exp(signal / 2))
    trial["cost"] = generator.gamma(8, 1 / (8 * (1 - signal / 5)))
    return trial


@pytest.fixture
def trial(shared_trial):
    """Covariates, and a response of each family whose mean rises with x."""
    return shared_trial.copy()
