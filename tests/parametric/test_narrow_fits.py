import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import superlevel as sl


@pytest.mark.parametrize("formula", ["y ~ ph", "y ~ bs(ph, df=4) + C(dose)"])
def test_a_fit_to_32_bit_columns_selects_as_one_to_doubles(formula):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"ph": rng.uniform(7.35, 7.45, 200).round(2), "dose": [0.1, 0.3] * 100})
    y = rng.normal(50 * (rows.ph - 7.4))
    wide, narrow = (
        sl.from_model(smf.ols(formula, rows.astype(kind).assign(y=y)).fit(), 0, rng=0)
        for kind in (float, "float32")
    )
    assert wide.n_selected > 0
    np.testing.assert_array_equal(narrow.selected, wide.selected)
