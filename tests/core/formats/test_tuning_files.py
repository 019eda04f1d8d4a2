import pytest

from support.command import ROOT
from tspmp_core import InputError, generate, read_campaign, write_instance
from tspmp_core.formats.tuning import read_tuning
from tspmp_core.tuning.space import Range

HEAD = 'instances = ["train/*"]\ntest_instances = ["test/*"]\nruns = 100\n'
SPACE = "[space]\npopulation = [8, 16]\n"


@pytest.fixture
def read(tmp_path):
    for folder, sizes in (("train", range(3, 9)), ("test", [9])):
        (tmp_path / folder).mkdir()
        for tasks in sizes:
            write_instance(generate(tasks), tmp_path / folder / f"p{tasks}.json")

    def read(text, reader=read_tuning):
        (tmp_path / "t.toml").write_text(text)
        return reader(tmp_path / "t.toml")

    return read


def test_a_setting_s_type_decides_whether_its_range_is_whole(read):
    text = "[space]\nmutation_shift = { low = 0, high = 1 }\npopulation = { low = 2, high = 9 }\n"
    tuning = read(HEAD + text)
    assert tuning.space == {
        "mutation_shift": Range(low=0, high=1),
        "population": Range(low=2, high=9, whole=True),
    }
    assert (tuning.name, tuning.test_runs, tuning.held_out) == ("t", 60, False)


def test_without_test_instances_a_third_is_held_out(read):
    tuning = read('instances = ["train/*"]\nruns = 100\n' + SPACE)
    assert [one.name for one in tuning.test_instances] == ["p4", "p7"]
    assert [one.name for one in tuning.instances] == ["p3", "p5", "p6", "p8"]
    few = read('instances = ["train/p[34].json"]\nruns = 100\n' + SPACE)
    assert (len(few.instances), few.test_instances, few.held_out) == (2, (), False)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("cost_weight = [1e-6, 1e-5]", "changes what a plan is worth"),
        ('overwork = ["penalise", "normalise"]', "changes what a plan is worth"),
        ("deadline = { low = 1, high = 9 }", "changes what a plan is worth"),
        ("evaluations = [10, 100]", "is a budget"),
        ("iterations = [10, 100]", "is a budget"),
        ("time_limit = [1, 2]", "is a budget"),
        ('algorithm = ["pbil", "ga"]', "of one algorithm"),
        ("learning_rat = [0.1, 0.2]", "Did you mean 'learning_rate'"),
        ("learning_rate = 0.1", "belongs under [defaults]"),
        ("learning_rate = [0.1, 0.1]", "listed twice"),
        ("learning_rate = [0.1, 2]", "#2): should be at most 1"),
        ("learning_rate = { low = 0.1, high = 2 }", "high): should be at most 1"),
        ("learning_rate = { low = 0.5, high = 0.1 }", "low should be below high"),
        ("learning_rate = { low = 0, high = 1, log = true }", "start above 0"),
        ("learning_rate = { low = 0, hihg = 1 }", "Did you mean 'high'"),
        ("population = { low = 1.5, high = 9 }", "whole number"),
        ("runs = 5", "above the first table"),
    ],
)
def test_a_wrong_entry_of_the_space_is_named_with_its_line(read, entry, message):
    with pytest.raises(InputError, match=r"t\.toml, line 5 ") as caught:
        read(f"{HEAD}[space]\n{entry}\n")
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD, "space: should name at least one setting"),
        (HEAD.replace("runs = 100\n", "") + SPACE, "runs: is missing"),
        (HEAD.replace("100", "5") + SPACE, "line 3 (runs): should be at least 20"),
        (HEAD + "seeds = 5\n" + SPACE, "line 4 (seeds): unknown key 'seeds'. A tuning chooses"),
        (HEAD + 'measure = "hypervolume"\n' + SPACE, "line 4 (measure): the runs of pbil keep no"),
        (HEAD + 'sampler = "grid"\n' + SPACE, "line 4 (sampler)"),
        (HEAD + "[defaults]\nlevels = 1\n" + SPACE, "line 5 (defaults, levels)"),
        (HEAD + '[defaults]\nalgorithm = "none.py"\n' + SPACE, "line 5 (defaults, algorithm)"),
        (HEAD.replace("test/*", "none/*") + SPACE, "line 2 (test_instances #1): no file matches"),
        (HEAD.replace("test/*", "*/p3.json") + SPACE, "p3.json is also under instances"),
        ('instances = ["a"]\n[[configurations]]\nname = "a"\n', "is a campaign, not a tuning"),
    ],
)
def test_other_faults_name_their_place(read, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert message in str(caught.value)


def test_a_renamed_copy_in_another_format_is_no_test_instance(read, tmp_path):
    copy = generate(5).model_dump_json().replace('"e1"', '"Ana"').replace('"k2"', '"Design"')
    write_instance(generate().model_validate_json(copy), tmp_path / "test" / "copy.toml")
    with pytest.raises(InputError, match=r"line 2 .*'copy' is the same project as 'p5'"):
        read(HEAD + SPACE)


def test_only_what_decides_the_answer_changes_the_digests(read):
    def changed(text):
        return [key for key, digest in read(text).digests().items() if digest != before[key]]

    before = read(HEAD + SPACE).digests()
    assert changed("# A comment.\n" + HEAD + "seed = 0\n" + SPACE) == []
    assert changed(HEAD + SPACE.replace("16", "17")) == ["space"]
    assert changed(HEAD + "[defaults]\nlevels = 5\n" + SPACE) == ["defaults"]
    assert changed(HEAD.replace("train/*", "train/p[3-7].json") + SPACE) == ["instances"]


def test_a_tuning_is_not_taken_for_a_campaign(read):
    with pytest.raises(InputError, match="Give it to `tspmp tune`"):
        read(HEAD + SPACE, read_campaign)


def test_the_example_is_valid():
    assert read_tuning(ROOT / "examples" / "tune-pbil.toml").holds_defaults
