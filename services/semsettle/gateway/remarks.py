"""What is worth saying about files that are not refused."""

from dataclasses import dataclass, field

from semsettle.market.errors import Fault


@dataclass(frozen=True)
class Remarks:
    """A notice is only information. A warning is a doubt that could mean wrong money."""

    notices: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, file: str, text: str) -> None:
        self.notices.append(f"{file}: {text}")

    def warn(self, file: str, cause: str, row: int | None = None, column: str | None = None) -> None:
        self.warnings.append(str(Fault(file, cause, row, column)))
