import tomllib

from tspmp_core.formats.text.positions import positions


def test_positions_are_not_misled_by_strings_and_comments():
    text = (
        'a = """\n[[t]] \\""" x""""  # [\n'
        "\"b.c\" . d = [ # ]\n 1979-05-27 07:32:00,\n { e = '}\\' },\n]\n"
        "[[t]]\n[[t]]\n[t.u]\nv = '''\n'''\n[[t.w]]\nx = 1"
    )
    assert tomllib.loads(text)["t"][1]["w"] == [{"x": 1}]
    lines = dict(reversed(list(positions(text, is_json=False))))
    assert lines["b.c", "d", 0] == 4
    assert lines["b.c", "d", 1, "e"] == 5
    assert lines["t", 1] == 8
    assert lines["t", 1, "u", "v"] == 10
    assert lines["t", 1, "w", 0, "x"] == 13
