"""The API's reference, drawn from its OpenAPI schema. Like the schema, it needs no token."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from fastapi import APIRouter, Request, Response

from semsettle.web.console.rendering import page
from semsettle.web.downloads import AS_IT_CAME, MEDIA_TYPES

routes = APIRouter()

Node: TypeAlias = Mapping[str, Any]

_JSON = MEDIA_TYPES["json"]
_FILES = {
    **{media: format.upper() for format, media in MEDIA_TYPES.items()},
    AS_IT_CAME: "the file as it came",
}
_FORMATS = {"date": "day", "date-time": "time", "decimal": "decimal", "binary": "file"}
_TYPES = {"string": "text", "boolean": "true or false"}


class Item(NamedTuple):
    """A parameter, or a field of a body. `shapes` are the objects that it can hold."""

    name: str
    kind: str
    required: bool
    default: str
    about: str
    shapes: Sequence["Shape"]


class Shape(NamedTuple):
    about: str
    fields: Sequence[Item]


class Route(NamedTuple):
    id: str
    method: str
    path: str
    about: str
    parameters: Sequence[Item]
    bodies: Mapping[str, Sequence[Shape]]
    status: str
    answers_as: Sequence[str]
    answer: Sequence[Shape]


class Reference:
    def __init__(self, schema: Node) -> None:
        self._components: Node = schema["components"]["schemas"]
        self.topics: dict[str, list[Route]] = {}
        self.refusals: dict[str, str] = {}
        self.refusal: Sequence[Shape] = ()
        for path, operations in schema["paths"].items():
            for method, operation in operations.items():
                self.topics.setdefault(operation["tags"][0], []).append(self._route(method, path, operation))
                for status, response in operation["responses"].items():
                    if not status.startswith("2") and status not in self.refusals:
                        self.refusals[status] = response["description"]
                        self.refusal = self._shapes(response["content"][_JSON]["schema"])

    def _route(self, method: str, path: str, operation: Node) -> Route:
        status = min(operation["responses"])
        answers = operation["responses"][status].get("content", {})
        bodies = operation.get("requestBody", {}).get("content", {})
        return Route(
            id=operation["operationId"],
            method=method.upper(),
            path=path,
            about=operation.get("description", ""),
            parameters=[
                self._item(own["name"], own["schema"], required=own["required"])
                for own in operation.get("parameters", ())
            ],
            bodies={_FILES.get(media, media): self._shapes(body["schema"]) for media, body in bodies.items()},
            status=status,
            answers_as=[_FILES.get(media, media) for media in answers],
            answer=self._shapes(answers.get(_JSON, {}).get("schema", {})),
        )

    def _item(self, name: str, node: Node, *, required: bool) -> Item:
        default = "" if node.get("default") in (None, "") else _written(node["default"])
        return Item(
            name, self._kind(node), required, default, node.get("description", ""), self._shapes(node)
        )

    def _choices(self, node: Node) -> Iterator[Node]:
        """What it can be, with references followed."""
        if "$ref" in node:
            yield self._components[node["$ref"].rpartition("/")[2]]
        elif choices := node.get("anyOf") or node.get("oneOf"):
            for choice in choices:
                yield from self._choices(choice)
        else:
            yield node

    def _kind(self, node: Node) -> str:
        kinds = []
        for own in self._choices(node):
            if "enum" in own or "const" in own:
                kinds += [
                    f"`{_written(value)}`" for value in own.get("enum") or [own["const"]] if value != ""
                ]
            elif "items" in own:
                kinds.append(f"list of {self._kind(own['items'])}")
            elif "maximum" in own and "minimum" in own:
                kinds.append(f"{own['type']} from {own['minimum']:,.0f} to {own['maximum']:,.0f}")
            else:
                plain = str(own.get("type", "anything"))
                kinds.append(_FORMATS.get(own.get("format", "")) or _TYPES.get(plain, plain))
        return " | ".join(dict.fromkeys(kinds))

    def _shapes(self, node: Node) -> list[Shape]:
        shapes = []
        for own in self._choices(node):
            if "items" in own:
                shapes += self._shapes(own["items"])
            elif "properties" in own:
                fields = [
                    self._item(name, field, required=name in own.get("required", ()))
                    for name, field in own["properties"].items()
                ]
                shapes.append(Shape(own.get("description", ""), fields))
        return shapes


def _written(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


@routes.get("/docs")
def reference(request: Request) -> Response:
    return page(request, "reference", reference=Reference(request.app.openapi()))
