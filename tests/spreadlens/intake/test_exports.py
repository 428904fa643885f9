"""Real files, exactly as their providers deliver them."""

import pytest

from spreadlens.intake.columns import to_panel
from tests.spreadlens.intake.reading_aids import read
from tests.support.data import real_file


@pytest.mark.parametrize(
    ("name", "day", "label", "value", "count", "tenors"),
    [
        ("ecb_data_portal_yc_3m.csv", "2004-11-25", "Yield curve", 2.110507, 5_388, 1),
        ("fred_DGS10_dot_missing.csv", "2017-12-07", "DGS10", 2.37, 122, 1),
        ("bundesbank_de_BBEX3_usd.csv", "2008-12-31", "BBEX3", 1.3917, 5_964, 0),
        ("us_treasury_daily_rates.csv", "2024-04-02", "2 Yr", 4.70, 1_573, 13),
        ("emmi_hist_EURIBOR_2012.csv", "2012-01-03", "12m", 1.93, 3_840, 15),
        ("bloomberg_bdh_cds.xlsx", "2008-10-17", "BRAZIL", 324.175, 85_139, 1),
        ("investing_italy_10y.csv", "2025-07-10", "Price", 3.591, 5 * 255, 0),
        ("fed_h15.csv", "2008-12-31", "RIFLGFCY02", 0.76, 139_952, 11),
    ],
)
def test_an_export_reads_with_no_options(name, day, label, value, count, tenors):
    frame = read(real_file(f"exports/{name}").read_bytes()).frame
    values = frame.set_index("date")
    assert values.loc[day, values.columns.str.startswith(label)].tolist() == [value]
    assert values.count().sum() == count
    assert len({column.tenor for column in to_panel(frame, "export").columns} - {None}) == tenors
