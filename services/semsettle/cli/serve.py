"""`semsettle serve`, `token` and `tokens`: the API and the console, and who may use them."""

import signal
from datetime import timedelta
from typing import Annotated

import typer

from semsettle.cli import options
from semsettle.cli.output import chosen, emit, tell, warn
from semsettle.cli.store import opened_store
from semsettle.market.errors import SemsettleError
from semsettle.market.spelling import did_you_mean
from semsettle.market.tables import Table

commands = typer.Typer()

_PANEL = "Run the services"
_ROLES = "admin|viewer|participant"


@commands.command(rich_help_panel=_PANEL)
def serve(
    context: typer.Context,
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A name that a proxy serves it under.")
    ] = None,
    link: Annotated[
        bool, typer.Option("--link", help="Print a sign-in link, as the first start does.")
    ] = False,
) -> None:
    """Serve the console at `/` and the API under `/api/v1/`, until told to stop.

    While nobody has a token or a session, it prints a link that signs an admin in once.
    """
    from semsettle.app.services.health import log_as_json
    from semsettle.ledger.tokens import Tokens
    from semsettle.web.server import Server

    with opened_store(context, may_be_new=True) as deployment:
        server, tokens = Server(deployment, host, port, allow_host or ()), Tokens(deployment.database)
        if not server.private:
            warn("other machines can reach this address, and it has no TLS: put a proxy in front")
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: server.stop())
        print(f"Serving the console and the API at {server.address}")
        if link or not tokens.anyone_has_access():
            print(
                f"Sign in with this link, once, within an hour: {server.address}/sign-in?code={tokens.link()}"
            )
        print("For a new link, start with --link. For a token: semsettle token NAME --role admin", flush=True)
        log_as_json("serve")
        server.run()


@commands.command(rich_help_panel=_PANEL)
def token(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="Whose it is.")],
    role: Annotated[str | None, typer.Option(metavar=_ROLES, help="What it may do.")] = None,
    account: Annotated[list[str] | None, typer.Option(help="A participant's own; may be repeated.")] = None,
    days: Annotated[int | None, typer.Option(min=1, max=3660, metavar="N", help="Else it lasts.")] = None,
    revoke: Annotated[bool, typer.Option("--revoke", help="End this token and its sessions.")] = False,
) -> None:
    """Make a token for the API and the console, and print its secret. Only a hash is kept.

    An admin may do anything, a viewer may read everything, and a participant may read its own accounts.
    """
    from semsettle.ledger.tokens import Role, Tokens

    roles = {spelling for own in Role for spelling in (own.value, own.former_name)}
    if (role or account or days) if revoke else role not in roles:
        raise SemsettleError(f"give --role {_ROLES}, or else --revoke alone")
    with opened_store(context) as deployment:
        if deployment.read_only:
            raise SemsettleError(deployment.read_only)
        tokens = Tokens(deployment.database)
        if role:
            print(tokens.create(name, Role(role), account or (), timedelta(days) if days else None))
            accounts = deployment.position.accounts()
            for unknown in sorted({*(account or ())} - {*accounts}):
                hint = did_you_mean(unknown, accounts)
                warn(f"account {unknown!r} has no lines yet: check its spelling{hint}")
        else:
            tokens.revoke(name)
            tell(f"Revoked token {name}.")


@commands.command(rich_help_panel=_PANEL)
def tokens(
    context: typer.Context, format: options.OutputFormat = None, output: options.OutputFile = None
) -> None:
    """List the tokens in force, without their secrets."""
    from semsettle.ledger.tokens import Tokens

    for_programs = chosen(format, output) in (options.Format.CSV, options.Format.JSON)
    with opened_store(context) as deployment:
        rows = [
            (
                token.name,
                token.role.former_name if for_programs else token.role.value,
                ", ".join(token.accounts),
                token.created,
                token.expires or "",
            )
            for token in Tokens(deployment.database).all()
        ]
    emit(Table("Tokens", ("name", "role", "accounts", "created", "expires"), rows), format, output)
