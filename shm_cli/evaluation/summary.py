"""From one row for each trial to one for each method, ratio and noise level."""

from collections.abc import Iterable, Sequence
from statistics import fmean, median, stdev
from typing import Any

from shm_cli.evaluation.report import Row

COLUMNS = ("ratio", "add_noise", "method", "psnr_db", "seed_std_db", "ssim", "seconds", "error")


def group(rows: Iterable[Row], *names: str) -> dict[tuple[Any, ...], list[Row]]:
    """The rows by their values of `names`, in the order of first appearance."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[name] for name in names), []).append(row)
    return groups


def succeeded(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row["error"] is None]


def summarise(rows: Sequence[Row]) -> list[Row]:
    """Means over pictures and seeds, with the best method of each ratio and noise level first."""
    lines = [
        {"ratio": ratio, "add_noise": noise, "method": method} | _means(own)
        for (ratio, noise, method), own in group(rows, "ratio", "add_noise", "method").items()
    ]
    return sorted(lines, key=lambda r: (r["ratio"] or 0, r["add_noise"], -(r["psnr_db"] or -1e9)))


def _means(rows: list[Row]) -> Row:
    done = succeeded(rows)
    errors = [row["error"] for row in rows if row["error"] is not None]
    share = f"{len(errors)} of {len(rows)} failed: " if len(rows) > 1 else ""
    by_seed = [fmean(row["psnr_db"] for row in own) for own in group(done, "seed").values()]
    return {
        "psnr_db": _mean(row["psnr_db"] for row in done),
        "seed_psnr_db": by_seed,
        "seed_std_db": round(stdev(by_seed), 2) if len(by_seed) > 1 else None,
        "ssim": _mean(row["ssim"] for row in done),
        "seconds": median(row["seconds"] for row in done) if done else None,
        "inferred_noise": _mean(r["noise_std"] / (r["range"][1] - r["range"][0]) for r in done),
        "error": share + errors[0] if errors else None,
    }


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
