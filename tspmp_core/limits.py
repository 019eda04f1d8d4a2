"""The largest inputs accepted. Anything larger is refused before memory is spent on it."""

FILE_BYTES = 16 * 2**20
UNPACKED_BYTES = 64 * 2**20
"""A workbook's content."""
VALUES = 500_000
"""The values, lines or cells of one file or sheet."""
TABLES = 50_000
"""The tables of a TOML file, the objects of a JSON file or the rows of a sheet."""
LINE_LENGTH = 100_000
PLAN_CELL_BYTES = 100
"""What a plan file may take for each task × employee, on top of the limits above."""
NESTING = 32

TASKS = 5_000
EMPLOYEES = 1_000
CELLS = 2_000_000
"""Tasks × employees."""
SKILLS = 10_000
ARCS = 200_000
"""Dependencies between tasks."""
TEAMS = 2_000
ABSENCES = 1_000
"""Of one employee."""
HOLIDAYS = 10_000
NAME_LENGTH = 200
MAGNITUDE = 1e15
"""Workloads, salaries and weights: small enough that no product of them overflows."""
AVAILABILITY = 1e-6
"""The least share of a day that somebody can be available for."""
FACTOR = 1e6
"""A team's factor lies between the inverse of this and this."""
YEARS_OF_HOLIDAYS = 10
"""After the year of the start, for those that a project tool's file lets recur."""
COLUMNS = 20_000
EMPTY_CELLS = 20
"""With its empty cells, a CSV file may have so many times its limit of cells."""
SLACK_STEPS = 10**8
"""Tasks × tasks × employees of a plan whose slack is worked out."""

SCENARIOS = 10_000
"""Those of a search."""
RISK_SCENARIOS = 1_000_000

LEVELS = 101
POPULATION = 100_000
ITERATIONS = 10_000_000
EVALUATIONS = 10**12
ALGORITHM_BYTES = 2**20
"""An algorithm file."""
SECONDS = 10**8
"""A job's time limit or time-out."""
SEED = 2**63 - 1
SOLVER_BYTES = 2 * 2**30
"""The working memory of one run."""
FRONT_PLANS = 100
"""The plans of a run's front. A longer one is thinned."""
ARCHIVE_FRONTS = 20
"""During its search, a run keeps up to this many times as many."""
FRONT_CELLS = 2**22
"""Plans × tasks × employees of a front. It still has three plans if those are more."""

CONFIGURATIONS = 20_000
GROUPS = 200_000
"""Instances × configurations."""
JOBS = 100_000_000

MEASURES = 32
"""Those of a model, and those that an algorithm records."""
MEASURE_NAME_LENGTH = 60
TRACE_POINTS = 200
PROBABILITIES = 2**20
"""Tasks × employees × levels of a PBIL run that keeps its last probabilities."""
