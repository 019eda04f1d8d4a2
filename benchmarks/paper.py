"""The paper's study through real workers, for the table in docs/model.md."""

from common import paper_study, print_table, private_home, reference, require_instances
from tspmp_core import read_campaign
from tspmp_worker import Client


def main() -> None:
    require_instances()
    expected = {row["configuration"]: row for row in reference("paper-study")}
    with private_home() as folder, Client() as client:
        campaign = read_campaign(paper_study(folder))
        client.submit(campaign)
        client.work(campaign.name)
        groups = client.study(campaign.name).groups
    rows = []
    for group in groups:
        known, runs = expected[group.configuration.name], group.runs[group.runs["feasible"]]
        best, mean = runs[runs["objective"].argmin()], runs["objective"].mean()
        rows.append(
            [
                group.configuration.name,
                f"{len(runs)}/{len(group.runs)}",
                f"{float(known['paper_duration']):.2f}",
                _beside(best["duration"], known["paper_duration"], ".2f"),
                f"{float(known['paper_cost']):,.0f}",
                _beside(best["cost"], known["paper_cost"], ",.0f"),
                _beside(mean, known["pbil_mean_objective"], ".4f"),
            ]
        )
    head = ["Paper's duration", "Ours", "Paper's cost", "Ours", "Our mean objective"]
    print_table(["Configuration", "Feasible", *head], rows)


def _beside(ours: float, theirs: str, spec: str) -> str:
    return f"{ours:{spec}} ({ours / float(theirs) - 1:+.1%})".replace("-", "−")


if __name__ == "__main__":
    main()
