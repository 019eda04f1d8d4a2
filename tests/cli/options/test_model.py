from tspmp_cli.options.model import gather


def test_team_names_may_hold_the_separators():
    teams = gather(['a=b, "Doe, J"=1.5@x@y,z'], None)["teams"]
    assert teams == [{"members": ["a=b", "Doe, J"], "factor": 1.5, "tasks": ["x@y", "z"]}]
