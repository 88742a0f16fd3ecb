import pytest


def series(read, table, sections=None, **options):
    return read(files={"s.csv": table}, series={"file": "s.csv", **options}, **sections or {})


def test_one_series_holds_in_every_region(read):
    dated = series(read, "date,v\n2020-12-01,9\n2021-01-11,30\n2020-12-31,50\n", scale=0.01).series
    assert list(dated.days) == [-1, 10]
    assert dated.values.tolist() == [[0.5] * 3, [0.3] * 3]


@pytest.mark.parametrize(
    "table",
    [
        "day,region,v\n0,C,3\n0,a,1\n0,B,2\n5,B,4\n",
        "day,B,C,A\n0,2,3,1\n5,4,,\n",
        "region,2021-01-01,2021-01-06\nC,3,\nB,2,4\nA,1,\n",
    ],
)
def test_regions_join_by_name_and_gaps_hold(read, table):
    found = series(read, table)
    assert found.series.values.tolist() == [[1, 2, 3], [1, 4, 3]]
    assert "the one before it holds" in found.notes


def test_a_value_for_day_0_is_never_made_up(read, refusal):
    assert "no value for day 0" in series(refusal, "day,v\n3,1\n4,2\n")
    assert 'day 0 for "C"' in series(refusal, "day,A,B\n0,1,2\n1,1,2\n")
    assert series(read, "day,A,B\n3,1,2\n4,1,2\n", default=7).series.values[:2].tolist() == [
        [7, 7, 7],
        [1, 2, 7],
    ]


def test_an_unknown_region_is_refused_unless_skipped(read, refusal):
    table = "day,A,B,C,Z\n0,1,2,3,4\n1,1,2,3,4\n"
    assert '"Z"' in series(refusal, table)
    assert series(read, table, others="skip").series.values[0].tolist() == [1, 2, 3]


def test_parts_of_merged_regions_combine_as_told(read, refusal):
    rows = [{"name": "A", "population": 100}, {"name": "B", "population": 300}]
    sections = {"regions": {"list": rows, "merge": {"X": ["A", "B"]}}}
    table = "day,A,B\n0,4,8\n1,4,0\n"
    assert "combine: mean" in series(refusal, table, sections)
    assert series(read, table, sections, combine="mean").series.values.tolist() == [[7], [1]]
    assert series(read, table, sections, combine="sum").series.values.tolist() == [[12], [4]]
