"""Saving a reconciliation: its differences become queries, and it has its say on those already there."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import polars as pl
from sqlalchemy import Connection

from semsettle.app.bills.choices import By
from semsettle.app.bills.matching import slot
from semsettle.app.deployments.deployment import Deployment
from semsettle.app.disputes.amounts import ours_in, theirs_in, with_ours
from semsettle.app.disputes.findings import Findings
from semsettle.app.disputes.following import (
    Act,
    Moves,
    catch_up,
    comparison_in_words,
    latest_of_ours,
    weighed,
)
from semsettle.app.disputes.subjects import QueryIndex, grain_of, subject_of
from semsettle.ledger import owners, queries, saved_bills
from semsettle.ledger.owners import Owner
from semsettle.ledger.queries import THE_BILL, Change, Figures, Query, Status, Subject
from semsettle.ledger.saved_bills import Saved
from semsettle.market.errors import ConflictError, SemsettleError
from semsettle.market.periods import day_start

MOST_QUERIES = 20_000
"""From one bill. More than that are a wrong choice, or one fault many times over."""

_LONGEST_NAME = 64
_COARSENESS = {by.value: place for place, by in enumerate(By)}


class Saving(NamedTuple):
    """What a bill did to the queries. `kept` counts those that it had a say on, and left in their status."""

    saved: Saved
    opened: int
    closed: int
    reopened: int
    kept: int

    def in_words(self) -> str:
        return (
            f"Saved as {self.saved.title}. Queries: {self.opened:,} new, {self.closed:,} closed, "
            f"{self.reopened:,} reopened, {self.kept:,} as they were."
        )


def check_name(name: str) -> None:
    if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
        raise SemsettleError(f"a reconciliation needs a name, of up to {_LONGEST_NAME} printable characters")


def save(
    deployment: Deployment, name: str, findings: Findings, files: Iterable[tuple[str, bytes]], act: Act
) -> Saving:
    """All of it is stored, or none."""
    check_name(name)
    if (count := len(findings.differences)) > MOST_QUERIES:
        raise SemsettleError(
            f"{count:,} differences are too many to save, as each would be a query and the limit is "
            f"{MOST_QUERIES:,}: follow the hints, narrow the scope, or compare by day"
        )
    disputed = _disputed(deployment, findings, act.owner)
    with deployment.database.writing(queries.LOCK) as connection:
        standing, _ = catch_up(deployment, connection)
        if (run := next((run for run in standing if run.name == findings.run), None)) is None:
            raise ConflictError(f"run {findings.run} is void: reconcile the bill with a run that stands")
        saved = _keep(connection, name, findings, files, act)
        there = queries.queries_within(connection, run.span, act.owner)
        known = {query.subject: query for query in there if _in_scope(query.subject, findings, act.owner)}
        index = QueryIndex(known.values(), findings.matching.by)
        new = [subject for subject in disputed if index.of(subject) is None]
        theirs = theirs_in(findings.comparisons, [*known, *new])
        ours = latest_of_ours(deployment, standing, theirs)
        tolerance = f"{findings.matching.tolerance:f}"
        figures = {
            subject: with_ours(Figures("", "", saved.id, amount.text, tolerance, ""), *ours[subject])
            for subject, amount in theirs.items()
        }
        would_have_it = _would_have(connection, findings)
        changed = [
            weighed(query, figures[subject], act)
            for subject, query in known.items()
            if (theirs[subject].text or subject in disputed or would_have_it(query))
            and (theirs[subject].known or not figures[subject].agree)
        ]
        opened = [_opened(subject, figures[subject], findings.run, act) for subject in new]
        queries.add_queries(connection, new)
        queries.add_changes(connection, [*changed, *opened])
    closed, reopened = Moves.of((known[query.subject], query) for query in changed)
    closed_at_once = sum(query.is_closed for query in opened)
    return Saving(saved, len(opened), closed + closed_at_once, reopened, len(changed) - closed - reopened)


def _disputed(deployment: Deployment, findings: Findings, owner: Owner) -> set[Subject]:
    """A total for a day on which the unit was sold holds two accounts' money, so it is neither's."""
    by = findings.matching.by
    lines = {subject_of(line, by, owner): line for line in findings.differences}
    if by is By.LINE or not lines:
        return set(lines)
    alone = ours_in(deployment, findings.run, lines)
    return {
        subject if alone[subject].text == line.ours else subject._replace(account="", owner=owner)
        for subject, line in lines.items()
    }


def _in_scope(subject: Subject, findings: Findings, owner: Owner) -> bool:
    """A total can hide differences that cancel, so a bill has no say on a query that is finer than itself."""
    matching, accounts = findings.matching, findings.accounts
    return (
        (accounts is None or subject.account in accounts if subject.account else subject.owner == owner)
        and (not matching.units or subject.unit in matching.units)
        and (not matching.charges or subject.charge in matching.charges)
        and matching.days.holds(subject.day)
        and _COARSENESS[grain_of(subject.charge, matching.by)] <= _COARSENESS[subject.by]
    )


def _would_have(connection: Connection, findings: Findings) -> Callable[[Query], bool]:
    """Whether a bill that lacks a query's line has dropped it, and is not just another account's or day's."""
    days = findings.comparisons.frame.group_by("account", slot(By.DAY)).agg(pl.col("theirs").count())
    silent = set(days.filter(pl.col("theirs") == 0).select("account", "start").iter_rows())
    billed = _billed_accounts(findings)

    @cache
    def billed_in(bill: str) -> set[str]:
        return _billed_accounts(Findings.loaded(*saved_bills.findings_of(connection, bill)))

    def would_have_it(query: Query) -> bool:
        subject = query.subject
        accounts = {subject.account} if subject.account else billed_in(query.latest.figures.bill)
        days = {(account, day_start(subject.day)) for account in accounts}
        return bool(accounts) and accounts <= billed and silent.isdisjoint(days)

    return would_have_it


def _billed_accounts(findings: Findings) -> set[str]:
    return set(findings.comparisons.frame.drop_nulls("theirs")["account"].unique()) - {""}


def _keep(
    connection: Connection, name: str, findings: Findings, files: Iterable[tuple[str, bytes]], act: Act
) -> Saved:
    version = saved_bills.next_version(connection, act.owner, name)
    kept = [saved_bills.keep_file(connection, *file) for file in files]
    counts = len(findings.differences), len(findings.unchecked)
    id = owners.id_of("R", act.owner, name, version)
    saved = Saved(id, name, version, findings.run, act.time, act.author, *counts, kept, act.owner)
    saved_bills.keep(connection, saved, *findings.dumped())
    return saved


def _opened(subject: Subject, figures: Figures, run: str, act: Act) -> Query:
    """It is closed from the start if a later run than the one compared already agrees."""
    preface = f"run {run} differs from {THE_BILL}; since then, " * (figures.run != run)
    status, why = Status.CLOSED if figures.agree else Status.OPEN, preface + comparison_in_words(figures)
    return Query(subject.id, subject, Change(1, *act, status, "", "", why, figures))
