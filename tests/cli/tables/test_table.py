import pytest
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from tspmp_cli.tables.table import Column, Table, number_spec

NAME = st.text("ab 李é,", min_size=1, max_size=120)


@given(st.lists(st.tuples(NAME, NAME, NAME), max_size=4), st.integers(1, 12), st.integers(50, 120))
def test_whatever_the_names_lines_fit_and_numbers_stay_whole(names, figures, width):
    numbers = [[1234.5 * 7**c + r for c in range(figures)] for r in range(len(names))]
    columns = [*map(Column, "xyz"), *(Column("figure", ",.2f", True) for _ in range(figures))]
    rows = [[*texts, *own] for texts, own in zip(names, numbers, strict=True)]
    text = Table(columns, rows, sectioned=True).text(width)
    assert max(map(cell_len, text.splitlines())) <= width
    assert {f"{number:,.2f}" for own in numbers for number in own} <= set(text.split())


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ([2.71828, 30], "2.718"),
        ([789216.4], "789,216"),
        ([0, None], "0.000"),
        ([3e-7], "3.000e-07"),
    ],
)
def test_numbers_keep_four_digits(values, text):
    assert format(values[0], number_spec(values)) == text
