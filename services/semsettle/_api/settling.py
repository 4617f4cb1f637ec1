"""`settle`."""

from semsettle._api.calls import AnyPath, Day, Inputs, as_a_command, day, files, warn
from semsettle._api.lines import Line, line_of


def settle(
    paths: Inputs, *, first_day: Day = None, last_day: Day = None, rules: AnyPath | None = None
) -> list[Line]:
    """Settles files, folders and frames, keeps nothing, and returns the lines by unit, charge and start.

    Both days are included. Without them, it settles the days on which the units' facts fall. `rules` is an
    overlay on the rulebook, as TOML or a table. A bad file raises `InputError`; a notice or a warning
    on a file is a `UserWarning`.
    """
    from semsettle.app.settling import Settlement, read_overlay
    from semsettle.app.surveying.survey import survey
    from semsettle.gateway.reading import read_paths
    from semsettle.gateway.remarks import Remarks

    with as_a_command():
        reading = read_paths(files(paths))
        remarks = Remarks(reading.notices, reading.warnings)
        settlement = Settlement(reading.sources, day(first_day), day(last_day), read_overlay(rules, remarks))
        warn(*remarks.warnings, *survey(reading.sources).warnings(), *settlement.warnings, *remarks.notices)
        return list(map(line_of, settlement.rows()))
