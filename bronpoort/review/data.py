"""The report for programs and spreadsheets."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from bronpoort.catalog.evidence import COUNTRIES
from bronpoort.catalog.model import Service, Text
from bronpoort.review.periods import date_of, moment_of, validity
from bronpoort.review.report import Report

VERSION = 1

Rows = Iterator[dict[str, Any]]

# Also after a separator: a spreadsheet that expects another one than ours starts a cell there.
_FORMULA = re.compile(
    r"(^|[,;\t\r\n])(?=[ \"\x00-\x08\x0b\x0c\x0e-\x1f\xa0\ufeff]*[=+\-@\uff1d\uff0b\uff0d\uff20])"
)


def as_csv(columns: list[str], rows: Iterable[dict[str, Any]]) -> bytes:
    """With semicolons and a BOM, as a Dutch spreadsheet expects."""
    text = io.StringIO()
    writer = csv.writer(text, delimiter=";", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns)
    writer.writerows([_cell(row[column]) for column in columns] for row in rows)
    return text.getvalue().encode("utf-8-sig", "replace")


def _cell(value: Any) -> int | str:
    if type(value) is int:
        return value
    if isinstance(value, list):
        value = " | ".join(value)
    text = "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)
    return _FORMULA.sub(r"\1'", text)


def _both(name: str, text: Text | None) -> dict[str, str | None]:
    return {f"{name}_nl": text.nl if text else None, f"{name}_en": text.en if text else None}


def _service(report: Report, service: Service) -> dict[str, Any]:
    credential, verification, evidence = service.credential, service.verification, service.evidence
    return {
        "service": service.service,
        **_both("name", service.name),
        **_both("purpose", service.purpose),
        "processing_activity": service.processing_activity,
        "basis": service.basis.kind,
        "law": service.basis.law,
        "sectors": list(service.providers.sector),
        "oins": list(service.providers.oin),
        "integrators": list(service.integrators),
        "bsn": service.bsn,
        "consent_days": None if service.basis.law or service.basis.approval else service.consent_days,
        "retention_days": service.retention_days,
        "log_retention_days": report.log_days(service),
        "requests_per_hour": service.requests_per_hour,
        "login_level": service.level if service.login_scope else None,
        "mandates": service.etd.mandates if service.etd else "never" if service.login_scope else None,
        "etd_service_ids": [one.id for one in service.etd.instances] if service.etd else [],
        "credential_types": [one for one in (credential.vct, credential.doctype) if one]
        if credential
        else [],
        "credential_days": credential.valid_days if credential else None,
        "attributes": list(verification.attributes) if verification else [],
        "attempts": verification.attempts if verification else None,
        "evidence_type": evidence.classification if evidence else None,
        "countries": list(evidence.countries or COUNTRIES) if evidence else [],
        "procedures": list(evidence.procedures or ()) if evidence else [],
        "preview": evidence.preview if evidence else None,
        "previews": report.usage.previews[service.service] if evidence else None,
        "unmatched": report.usage.unmatched[service.service] if evidence else None,
    }


def _fields(report: Report) -> Rows:
    for service in report.services:
        idle = {(each.scope.source, each.path) for each in report.never_asked(service)}
        for each in report.fields(service):
            yield {
                "service": service.service,
                "source": each.scope.source,
                "scope": each.scope_name,
                "field": each.path,
                **_both("label", each.entry.label),
                **_both("purpose", each.entry.purpose),
                "required": each.entry.required,
                "verdict": each.cell.verdict,
                "asked": each.asked,
                "released": each.released,
                "never_asked": (each.scope.source, each.path) in idle,
            }


def _arguments(report: Report) -> Rows:
    for service in report.services:
        for name, scope in service.scopes.items():
            for argument, binding in scope.arguments.items():
                values = scope.parameters.get(binding.name or "", ()) if binding.kind == "within" else ()
                place = {"service": service.service, "source": scope.source, "scope": name}
                bound = {"binding": binding.kind, "name": binding.name, "values": list(values)}
                yield {**place, "argument": argument, **bound}


def _grants(report: Report) -> Rows:
    for service, holdings in sorted(report.holdings.items()):
        for each in holdings:
            first, last = validity(each.grant.not_before, each.grant.not_after)
            holder = {"party": each.name, "oin": each.oin or None, "standing": each.standing}
            holder |= {"sector": each.grant.sector, "integrator": each.integrator}
            days = {"first_day": first and str(first), "last_day": last and str(last)}
            yield {"service": service, "source": each.grant.source, **holder, **days}


def _matrix(report: Report) -> Rows:
    for service, source, path, cell in report.matrix.each():
        why = [f"{each.caller}: {each.message or each.code}" for each in cell.objections]
        yield {
            "service": service,
            "source": source,
            "field": path,
            "verdict": cell.verdict,
            "objections": why,
        }


def _requests(report: Report) -> Rows:
    for service, outcomes in sorted(report.usage.outcomes.items()):
        yield from ({"service": service, "outcome": o, "requests": n} for o, n in sorted(outcomes.items()))


def _days(report: Report) -> Rows:
    for day, outcomes in sorted(report.usage.days.items()):
        yield from (
            {"day": str(date_of(day)), "outcome": o, "requests": n} for o, n in sorted(outcomes.items())
        )


def _changes(report: Report) -> Rows:
    for activation in report.history:
        when = {"time": moment_of(activation.time).isoformat(), "revision": activation.details["revision"]}
        for change in activation.changes or ():
            words = {"change_nl": change.sentence("nl"), "change_en": change.sentence("en")}
            yield {**when, "service": change.service, "widens": change.widens, **words}


TABLES: dict[str, tuple[Callable[[Report], Rows], str]] = {
    "services": (
        lambda report: (_service(report, service) for service in report.services),
        "service name_nl name_en purpose_nl purpose_en processing_activity basis law sectors oins "
        "integrators bsn consent_days retention_days log_retention_days requests_per_hour "
        "login_level mandates etd_service_ids credential_types credential_days attributes attempts "
        "evidence_type countries procedures preview previews unmatched",
    ),
    "fields": (
        _fields,
        "service source scope field label_nl label_en purpose_nl purpose_en required verdict asked released "
        "never_asked",
    ),
    "arguments": (_arguments, "service source scope argument binding name values"),
    "grants": (_grants, "service source party oin sector integrator standing first_day last_day"),
    "matrix": (_matrix, "service source field verdict objections"),
    "requests": (_requests, "service outcome requests"),
    "days": (_days, "day outcome requests"),
    "changes": (_changes, "time revision service widens change_nl change_en"),
}


def table_csv(report: Report, name: str) -> bytes:
    rows, columns = TABLES[name]
    return as_csv(columns.split(), rows(report))


def as_json(report: Report) -> bytes:
    """Each table's rows are encoded as they come, so that they are never all in memory as objects."""
    bundle, usage = report.bundle, report.usage
    head = {
        "version": VERSION,
        "made": moment_of(report.made).isoformat(),
        "oin": report.oin,
        "policy": {
            "revision": bundle.revision,
            "edition": bundle.edition,
            "signer": bundle.signer,
            "rego": bundle.rego,
        },
        "vocabulary": bundle.catalog.vocabulary.model_dump(exclude={"version"}),
        "logbook": {
            "state": usage.state,
            "fault": usage.fault,
            "records": usage.records,
            "refused_tokens": usage.refused_tokens,
            "refused_logins": usage.refused_logins,
        },
        "activations": [
            {"time": moment_of(each.time).isoformat(), **each.details} for each in report.history
        ],
    }
    members = [f'"{name}": {json.dumps(value)}' for name, value in head.items()]
    for name, (rows, _) in TABLES.items():
        members.append(f'"{name}": [\n' + ",\n".join(map(json.dumps, rows(report))) + "\n]")
    return ("{\n" + ",\n".join(members) + "\n}\n").encode()
