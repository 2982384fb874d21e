"""Counts what each solver sends in one whole run, by Open MPI's monitoring."""
import tempfile
from pathlib import Path

from runs import solve

CELLS = 2048
PATHS = {
    "transform": ("bench_constant",),
    "transform along y": ("bench_constant", "--set", "mesh.x.map=s*(1 + s)/2"),
    "point multigrid": ("bench_variable",),
    "black-box multigrid": ("bench_checkerboard",),
}


def counts(profile: Path) -> list[int]:
    """One rank's direct messages and their bytes, and its collective calls and their bytes."""
    totals = [0, 0, 0, 0]
    alone = False
    for kind, *fields in (line.split("\t") for line in profile.read_text().splitlines()):
        numbers = [int(field.split()[0]) for field in fields if field.endswith(("bytes", "msgs sent"))]
        if kind == "D":
            alone = "," not in fields[1]
        elif kind == "E":
            totals[0] += numbers[1]
            totals[1] += numbers[0]
        elif kind == "A2A" and not alone:
            totals[2] += numbers[1]
        elif kind == "I":
            totals[3] += numbers[0]
    return totals


if __name__ == "__main__":
    print(f"The most that any rank sends, on {CELLS} x {CELLS} cells")
    print(f"{'path':<18} ranks iterations   messages       kB  collectives       kB")
    for name, words in PATHS.items():
        for ranks in (2, 4, 8, 16):
            with tempfile.TemporaryDirectory() as folder:
                report = solve(*words, "--cells", CELLS, ranks=ranks, OMPI_MCA_pml="ob1,monitoring",
                               OMPI_MCA_pml_monitoring_enable="2", OMPI_MCA_pml_monitoring_enable_output="3",
                               OMPI_MCA_pml_monitoring_filename=f"{folder}/rank")
                by_rank = [counts(profile) for profile in Path(folder).iterdir()]
            messages, direct, calls, collective = (max(column) for column in zip(*by_rank))
            print(f"{name:<18} {ranks:5} {report['solver']['iterations']:10} {messages:10} "
                  f"{direct / 1e3:8.0f} {calls:12} {collective / 1e3:8.0f}", flush=True)
