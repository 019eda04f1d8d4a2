"""The figures of docs/performance.md, and the instruction counts. Name parts to run only those."""

import argparse

import speed_growth
import speed_kernel
import speed_scoring
import speed_service
import speed_stages
from common import require_instances

PARTS = {
    "kernel": speed_kernel.against_others,
    "rules": speed_kernel.under_each_rule,
    "avx2": speed_kernel.with_avx2,
    "scoring": speed_scoring.from_python,
    "pymoo": speed_scoring.through_pymoo,
    "stages": speed_stages.stages,
    "vectors": speed_kernel.vector_instructions,
    "queue": speed_service.through_the_queue,
    "commands": speed_service.commands,
    "growth": speed_growth.growth,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if unknown := set(parts).difference(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    require_instances()
    for part in parts:
        PARTS[part]()
