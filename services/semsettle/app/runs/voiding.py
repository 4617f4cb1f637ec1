"""Taking back an issued run."""

from semsettle.app.deliveries.days import close_unneeded_days
from semsettle.app.deployments.deployment import Deployment
from semsettle.ledger import reversals
from semsettle.ledger.runs import Run


def voidable(deployment: Deployment, name: str) -> Run:
    """The run, unless something rules out voiding it. For asking first."""
    run = deployment.runs.issued(name)
    with deployment.database.reading() as connection:
        reversals.check_voidable(connection, run)
    return run


def void(deployment: Deployment, name: str, author: str) -> Run:
    """Reverses all that the run posted, or nothing. The next run of its days posts as if it had not been."""
    if (run := deployment.runs.issued(name)).void:
        # The command that voided it may have been killed before this.
        close_unneeded_days(deployment, run.span, author)
    run = voidable(deployment, name)
    deployment.check_journal()
    with deployment.posting():
        reversals.reverse(deployment.database, run, author)
    close_unneeded_days(deployment, run.span, author)
    return deployment.runs.named(name)
