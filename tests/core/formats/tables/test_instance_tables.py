import datetime

import openpyxl
import pytest
import xlsxwriter

from support.files import (
    PROJECT,
    TABLES,
    assert_fault,
    content,
    csv_folder,
    edited,
    faults,
    save,
    sheets,
    workbook,
)
from tspmp_core import Employee, Instance, Task, read_instance, write_instance

TASKS = TABLES["tasks"]
LAYOUTS = {
    "as it is": TASKS,
    "semicolons": "Task;Workload;Skills;After\nplan;2;design;\nbuild;4,5;backend, design;plan\n"
    "ship;1;;plan, build\n",
    "tabs": TASKS.replace(",", "\t"),
    "declared separator": "sep=|\n" + TASKS.replace(",", "|"),
    "title and gaps": "Tasks\nShop, phase 1,,\n\n" + TASKS.replace("\n", "\n,,,\n"),
    "margin": "".join(f",{line}\n" for line in TASKS.splitlines()),
    "synonyms": edited(
        TASKS, "Task,Workload,Skills,After", " NAME ,Effort (days),required_skills,Depends On"
    ),
    "units": edited(TASKS, "Workload,Skills,After", "Effort in months,Skill(s),Predecessors"),
    "other case": edited(TASKS, "plan; build", " PLAN ;Build; ").replace("backend", "BackEnd"),
    "placeholders": edited(TASKS, "design,\n", "design,None\n").replace(",,", ",-,"),
    "spaces between names": edited(TASKS, "plan; build", "plan build"),
    "lines in a cell": edited(TASKS, "plan; build", '"plan\nbuild"'),
    "printed lists": edited(TASKS, "backend; design", "\"['backend', 'design']\""),
    "short rows": edited(TASKS, "design,\n", "design\n"),
    "empty rows without end": TASKS + ",,,\n" * 200_000,
    "comment": TASKS + "# to be confirmed\n",
    "IDs and a column for each skill": "ID,Task name,Work,Skill 1,Skill 2,Predecessors\n"
    '7,plan,2,design,,\n8,build,4.5,backend,design,7\n9,ship,1,,,"7,8"\n',
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_give_the_same_instance(tmp_path, notices, layout):
    assert content(read_instance(csv_folder(tmp_path, tasks=LAYOUTS[layout]))) == content(PROJECT)
    assert bool(notices) == (layout in ("synonyms", "units"))  # These name a unit.


def test_what_is_left_out_is_mentioned(tmp_path, notices):
    tasks = edited(TASKS, "After", "After,Owner") + "Total effort,7.5\n"
    folder = csv_folder(tmp_path, tasks=tasks, budget="Year,Sum\n2030,1\n")
    assert content(read_instance(folder)) == content(PROJECT)
    for part in ("Owner", "cell B5: ignored a row of totals", "budget.csv"):
        assert_fault(notices, part)


def salaries(folder, cells, delimiter=";"):
    rows = "".join(f'p{n}{delimiter}"{cell}"\n' for n, cell in enumerate(cells))
    employees = f"Name{delimiter}Salary\n{rows}"
    instance = read_instance(csv_folder(folder, employees=employees, teams=None))
    return [person.salary for person in instance.employees]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1234,5", "0,125", "1.5E3", " 7 ", ".5"], [1234.5, 0.125, 1500, 7, 0.5]),
        (["1,234.50", "1.234,50", "1,234,567", "12,34,567"], [1234.5, 1234.5, 1234567, 1234567]),
        (["1 234", "1\xa0234,5", "1\u202f234", "1'234.5"], [1234, 1234.5, 1234, 1234.5]),
        (["$9,600", "USD 80", "$ 1,234.5"], [9600, 80, 1234.5]),
        (["9.600 €", "€9600,-", "80 EUR"], [9600, 9600, 80]),
        (["1,234", "10,500.25"], [1234, 10500.25]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1.234", "2.5"], [1.234, 2.5]),
    ],
)
def test_numbers_as_people_type_them(tmp_path, cells, values):
    assert salaries(tmp_path, cells) == values


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["1,234", "900"], "ambiguous: it could be 1234 or 1.234"),
        (["1,234", "2.5"], "ambiguous"),
        (["1.234", "2,5"], "ambiguous"),
        (["1.234"], "ambiguous"),
        *(
            ([cell], "not a number")
            for cell in ("1,23,4", "12 34", "9k", "10²", "5%", "1-2", "nan")
        ),
        (["-$5"], "at least 0"),
        ([""], "empty"),
    ],
)
def test_doubtful_numbers_are_refused(tmp_path, cells, cause):
    assert_fault(faults(salaries, tmp_path, cells), "employees.csv, cell B2 (Salary)", cause)


def test_a_point_is_decimal_between_commas_unless_the_project_has_decimal_commas(tmp_path):
    assert salaries(tmp_path, ["1.234"], ",") == [1.234]
    tasks, employees = edited(TASKS, "4.5", '"4,5"'), "Name,Salary\nAna,6.200\nBen,900\n"
    folder = csv_folder(tmp_path, tasks=tasks, employees=employees)
    assert_fault(faults(read_instance, folder), "'6.200' is ambiguous")


@pytest.mark.parametrize(
    ("table", "old", "new", "parts"),
    [
        ("tasks", "plan; build", "plan; biuld", ["cell D4 (After)", "Did you mean 'build'?"]),
        ("tasks", "plan; build", "plan,build", ["cell E4", "5 cells", "quotes"]),
        ("tasks", "backend; design", '"backend', ["cell C3", "never closed"]),
        ("tasks", "design,\n", "design,ship\n", ["cell D2", "cycle"]),
        ("tasks", "After", "Predecesors", ["cell D1", "Did you mean 'predecessors'?"]),
        ("tasks", "After", "After,Effort", ["cell E1", "both give the workload"]),
        ("tasks", "Workload", "Duration", ["cell A1", "no column for workload"]),
        ("tasks", "ship,1,,plan; build", "Total,9", ["cell B4", "looks like a total"]),
        ("tasks", "ship,", "Subtotal,7\nship,", ["cell B4", "looks like a total"]),
        ("employees", "5400.5,backend", "5,400,", ["cell D3", "quotes"]),
        ("tasks", "ship,", ",", ["cell A4", "empty"]),
        ("tasks", "plan,2,design", "plan,2,law", ["cell C2", "nobody has"]),
        ("tasks", TASKS, "Task,Workload\n", ["table of tasks is empty"]),
        ("tasks", TASKS, "ID,Task,Work,After\n1,2,1\n2,1,1\n3,c,1,2", ["D4", "name and the ID"]),
        ("tasks", "ship,", '"plan; build",', ["cell D4", "one name and also a list"]),
        ("employees", "Ben,", " ANA,", ["cell A3", "two employees are named", "row 2"]),
        ("employees", "6200,design; backend\nBen,", "$1,x\nBen,€", ["cell B3", "one currency"]),
        ("teams", "Ben", "Benn", ["cell A2 (Members)", "Did you mean 'Ben'?"]),
        ("teams", "0.8", "+20%", ["cell B2 (Factor)", "looks like a change", "1.2"]),
        ("teams", "0.8", "-20%", ["cell B2 (Factor)", "looks like a change", "0.8"]),
        ("teams", "0.8", "0%", ["cell B2 (Factor)", "at least"]),
        ("teams", TABLES["teams"], "Team,Member,Factor\nA,Ana,2\nA,Ben,2", ["A3", "two teams"]),
    ],
    ids=lambda value: f"{value}"[:20],
)
def test_a_fault_names_its_cell_and_cause(tmp_path, table, old, new, parts):
    folder = csv_folder(tmp_path, **{table: edited(TABLES[table], old, new)})
    assert_fault(faults(read_instance, folder, solvable=True), f"{table}.csv", *parts)


def test_names_with_commas(tmp_path):
    folder = csv_folder(
        tmp_path,
        employees='Name,Salary,Skills\n"Doe, Jo",1,"cloud (AWS, GCP), SQL"\n"Roe, Al",1\n',
        teams='Members,Factor,Tasks\n"Doe, Jo; roe, al",80%,all\n"Roe, Al",2,\n',
    )
    instance = read_instance(folder)
    assert instance.employees[0].skills == ("cloud (AWS, GCP)", "SQL")
    teams = [(team.members, team.factor, team.tasks) for team in instance.teams]
    assert teams == [(("Doe, Jo", "Roe, Al"), 0.8, None), (("Roe, Al",), 2, None)]


def test_tables_are_found_by_title_or_by_columns(tmp_path):
    for name, key in (("Shop - TASKS.CSV", "tasks"), ("team.tsv", "employees"), ("x.csv", "teams")):
        save(tmp_path / name, TABLES[key])
    assert content(read_instance(tmp_path)) == content(PROJECT)
    assert_fault(faults(read_instance, tmp_path / "x.csv"), "Give the folder")
    save(tmp_path / "tasks.csv", TASKS)
    assert_fault(faults(read_instance, tmp_path), "both hold tasks")


def test_a_missing_table(tmp_path):
    assert_fault(faults(read_instance, csv_folder(tmp_path, employees=None)), "employees.csv")


def test_a_workbook_with_numeric_names_merged_cells_and_a_huge_other_sheet(tmp_path):
    def adjust(book):
        book["Sheet1"].merge_cells("C4:C5")
        book["Scratch"]["XFD1000000"] = "far away"

    tasks = [["Plan"], [], ["Task", "Effort", "After"], [2, "3,5", 1], [3, 4], [1, 2.5]]
    contents = {"Scratch": [["x"]], "Sheet1": tasks, " STAFF": [["Name", "Pay"], ["Ana", 1.234]]}
    instance = read_instance(workbook(tmp_path / "a.XLSX", contents, adjust))
    assert instance.employees[0].salary == 1.234
    found = [(task.name, task.workload, task.after) for task in instance.tasks]
    assert found == [("2", 3.5, ("1",)), ("3", 4, ("1",)), ("1", 2.5, ())]


@pytest.mark.parametrize(
    ("cell", "value", "cause"),
    [
        ("D3", "#REF!", "holds the error #REF!"),
        ("D4", "=A2", "formula without its result"),
        ("D3", datetime.date(2030, 1, 2), "date"),
        ("B3", True, "not a number"),
    ],
)
def test_cells_that_would_pass_for_empty_are_refused(tmp_path, cell, value, cause):
    def adjust(book):
        book["tasks"][cell] = value

    path = workbook(tmp_path / "a.xlsx", sheets(), adjust)
    assert_fault(faults(read_instance, path), f"sheet tasks, cell {cell}", cause)


def test_a_formula_counts_by_its_stored_result(tmp_path):
    def write(*result):
        with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
            for title, rows in sheets().items():
                sheet = book.add_worksheet(title)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            book.get_worksheet_by_name("tasks").write_formula("B2", "=1+1", None, *result)
        return tmp_path / "a.xlsx"

    assert content(read_instance(write(2))) == content(PROJECT)
    assert_fault(faults(read_instance, write()), "cell B2", "without its result")


def test_names_are_never_written_as_formulas(tmp_path):
    names = ["=1+1", "@SUM(A1)", "{=A1}", "<r>x</r>", "http://example.com"]
    instance = Instance(
        employees=[Employee(name=name, salary=1) for name in names],
        tasks=[Task(name="-1", workload=1)],
    )
    write_instance(instance, tmp_path / "a.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "a.xlsx")["Employees"]["A"][4:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
    write_instance(instance, tmp_path / "a")
    assert "\n'=1+1," in (tmp_path / "a" / "employees.csv").read_text()
    assert content(read_instance(tmp_path / "a")) == content(instance)


def test_rewriting_a_folder_leaves_no_old_teams(tmp_path):
    write_instance(PROJECT, tmp_path)
    write_instance(PROJECT.model_copy(update={"teams": ()}), tmp_path)
    assert read_instance(tmp_path).teams == ()


def test_names_that_a_table_would_confuse_are_not_written(tmp_path):
    people = [Employee(name=name, salary=1) for name in ("Ann", "ANN")]
    instance = Instance(employees=people, tasks=PROJECT.tasks)
    assert_fault(faults(write_instance, instance, tmp_path / "a.xlsx"), "cannot hold", "ANN")
    assert not list(tmp_path.iterdir())
