"""How a caller asks for a page."""

from typing import Annotated

from fastapi import Depends, Query

from semsettle.app.queries.paging import Paging
from semsettle.web.parameters import Cursor


async def _paging(
    cursor: Cursor = None,
    limit: Annotated[int, Query(ge=1, le=10_000, description="The most items on a page.")] = 1000,
) -> Paging:
    return Paging(cursor, limit)


Asked = Annotated[Paging, Depends(_paging)]
