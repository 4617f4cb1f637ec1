"""How a caller asks for a page."""

from typing import Annotated

from fastapi import Depends, Query

from semsettle.app.queries.paging import Paging


async def _paging(
    cursor: Annotated[str | None, Query(description="The `next` of the page before.")] = None,
    limit: Annotated[int, Query(ge=1, le=10_000, description="The most items on a page.")] = 1000,
) -> Paging:
    return Paging(cursor, limit)


Asked = Annotated[Paging, Depends(_paging)]
