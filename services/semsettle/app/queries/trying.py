"""What a token's holder may try against an issued run, none of which is stored."""

from collections.abc import Sequence

from semsettle.app.audit.comparing import Difference, WhatIf
from semsettle.app.audit.summarising import Summary
from semsettle.app.bills.choices import Matching
from semsettle.app.calibration.calibrating import Calibration
from semsettle.app.queries.permissions import Permissions
from semsettle.app.settling import hidden_by, overlay_of
from semsettle.app.surveying.survey import survey
from semsettle.gateway.bills.bill import Bill
from semsettle.gateway.reading import read_uploads
from semsettle.gateway.remarks import Remarks
from semsettle.market.errors import SemsettleError


def rerun_summary(permissions: Permissions, before: str, after: str) -> Summary:
    permissions.check_size(permissions.issued(after), "a summary")
    return Difference(permissions.view(before), permissions.view(after)).summary()


def calibration(permissions: Permissions, name: str, bill: Bill, matching: Matching) -> Calibration:
    permissions.check_size(permissions.issued(name), "a calibration")
    return Calibration(permissions.view(name), bill, matching)


def whatif(
    permissions: Permissions, name: str, files: Sequence[tuple[str, bytes]], rules: tuple[str, bytes] | None
) -> tuple[WhatIf, list[str]]:
    """With its warnings. A participant's files meet neither the saved mappings nor the survey, as both could
    name what is another's."""
    permissions.check_size(permissions.issued(name), "a what-if")
    if not files and not rules:
        raise SemsettleError("there is nothing to try: give a file of facts, or rules, or both")
    view, remarks = permissions.view(name), Remarks()
    overlay = overlay_of(*rules, remarks) if rules else None
    warnings = [*remarks.warnings, *hidden_by(overlay, view.processor.rulebook)]
    if not files:
        return WhatIf(view, (), overlay), warnings
    reading = read_uploads(files, saved=() if view.discreet else permissions.deployment.mappings())
    doubts = [] if view.discreet else survey(reading.sources, view.processor.index).warnings()
    return WhatIf(view, reading.sources, overlay), [*warnings, *reading.warnings, *doubts]
