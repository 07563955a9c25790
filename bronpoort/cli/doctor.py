"""`bronpoort doctor`."""

from dataclasses import asdict

import typer

from bronpoort.cli.options import DEFAULT_CONFIG, AsJson, ConfigFile, print_json


def doctor(config_file: ConfigFile = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Check configuration, keys, databases, policy and sources, changing nothing. Exits with 1 on a fault."""
    import asyncio

    from bronpoort.onboarding.doctor import examine
    from bronpoort.onboarding.findings import Finding

    findings: list[Finding] = []

    def report(finding: Finding) -> None:
        findings.append(finding)
        if not as_json:
            advice = f": {finding.problem}\n{'':9}{finding.remedy}" if finding.problem else ""
            print(f"{finding.status:9}{finding.check}{advice}", flush=True)

    asyncio.run(examine(config_file, report))
    statuses = [finding.status for finding in findings]
    if as_json:
        print_json({"ok": "fault" not in statuses, "findings": [asdict(finding) for finding in findings]})
    else:
        print(f"Faults: {statuses.count('fault')}. Warnings: {statuses.count('warning')}.")
    if "fault" in statuses:
        raise typer.Exit(1)
