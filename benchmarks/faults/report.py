"""A run's figures, for a program and for a person."""

from collections import Counter
from statistics import median
from typing import Any

from benchmarks.faults.account import Account, Outage
from benchmarks.faults.checks import Log, findings
from benchmarks.faults.plans import FULL

_SHOWN_FINDINGS = 5


def summarize(method: dict[str, Any], account: Account, log: Log) -> dict[str, Any]:
    found = findings(account, log)
    outcomes = Counter(
        "data" if one.data is not None else one.code or "no answer" for one in account.exchanges
    )
    by_kind = {kind: [one for one in account.outages if one.kind == kind] for kind in FULL}
    allowed = {
        trace for trace, records in log.requests.items() if records[-1].details["verdict"] == "allowed"
    }
    return {
        "passed": not any(found.values()),
        "method": method,
        "requests": len(account.exchanges),
        "outcomes": dict(outcomes.most_common()),
        "at_a_spared_replica": _at_spared(account),
        "logbook": {
            "records": log.records,
            "chains": log.chains,
            "allowed_but_not_received": len(allowed - {one.trace_id for one in account.releases}),
        },
        "faults": {kind: _figures(outages) for kind, outages in by_kind.items() if outages},
        "findings": found,
    }


def _at_spared(account: Account) -> dict[str, int]:
    """Requests to one replica while the other was dead or lacked a part."""
    spared = [
        one
        for outage in account.outages
        if outage.dependents and outage.undone
        for one in account.exchanges
        if outage.began <= one.sent <= outage.undone and one.replica not in outage.dependents
    ]
    return {"requests": len(spared), "failed": sum(one.failed for one in spared)}


def _figures(outages: list[Outage]) -> dict[str, Any]:
    whole = [one.recovered - one.began for one in outages if one.recovered]
    back = [one.recovered - one.undone for one in outages if one.recovered and one.undone]
    return {"times": len(outages), "whole_seconds": _spread(whole), "back_seconds": _spread(back)}


def _spread(seconds: list[float]) -> dict[str, float] | None:
    return {"median": round(median(seconds), 2), "most": round(max(seconds), 2)} if seconds else None


def table(report: dict[str, Any]) -> str:
    def cell(spread: dict[str, float] | None) -> str:
        return f"{spread['median']:.2f} / {spread['most']:.2f}" if spread else "never"

    lines = [
        ", ".join(f"{name} {value}" for name, value in report["method"].items()),
        f"{report['requests']} requests: "
        + ", ".join(f"{n} {name}" for name, n in report["outcomes"].items()),
        "At the replica that a fault spared: {failed} of {requests} failed".format(
            **report["at_a_spared_replica"]
        ),
        "Logbook: " + ", ".join(f"{n} {name.replace('_', ' ')}" for name, n in report["logbook"].items()),
        "",
        f"{'seconds, median / most':<24}{'times':>6}{'whole fault':>16}{'back after':>16}",
    ]
    for kind, one in report["faults"].items():
        lines.append(
            f"{kind:<24}{one['times']:>6}{cell(one['whole_seconds']):>16}{cell(one['back_seconds']):>16}"
        )
    lines.append("")
    for check, found in report["findings"].items():
        lines.append(f"{check:<24}{f'FAILED {len(found)} times' if found else 'holds'}")
        lines += [f"  {finding}" for finding in found[:_SHOWN_FINDINGS]]
    return "\n".join(lines)
