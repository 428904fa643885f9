"""What programs are written against, as plain data, and the ways in which a later version can break it."""

import inspect
import json
import re
from dataclasses import fields, is_dataclass
from importlib import import_module

import typer

import spreadlens.client
from spreadlens.cli.main import app
from spreadlens.schemas.settings import Settings
from tests.support.docs import PAGES, blocks

ONLY_WHEN_ASKED = {("Schedule", "fit")}
"""Fields of a reply that take a new form only in rows that an older caller is never shown."""


def surface():
    """Each command and public callable, with its arguments and whether each is required."""
    settings = dict.fromkeys(Settings.model_fields, False)
    return {
        "settings": settings,
        **dict(_commands(typer.main.get_command(app), "spreadlens")),
        **dict(_names()),
    }


def _commands(command, path):
    yield path, {flag: parameter.required for parameter in command.params for flag in parameter.opts}
    for name, below in getattr(command, "commands", {}).items():
        yield from _commands(below, f"{path} {name}")


def _names():
    """The client, and whatever the docs' examples import from the library."""
    imports = [("spreadlens.client", ", ".join(spreadlens.client.__all__))]
    for page in PAGES:
        for code in blocks(page, "python"):
            imports += re.findall(r"^from (spreadlens[\w.]*) import \(?([\w, ]+)", code, re.MULTILINE)
    for module, names in imports:
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            yield from _callables(getattr(import_module(module), name), f"{module}.{name}")


def _callables(value, path):
    if not inspect.isclass(value):
        yield path, _arguments(value) if callable(value) else {}
        return
    yield path, {} if issubclass(value, Exception) else _arguments(value)
    if is_dataclass(value):
        yield f"{path} fields", {field.name: False for field in fields(value)}
    for name, member in vars(value).items():
        if not name.startswith("_") and (inspect.isfunction(member) or isinstance(member, property)):
            yield from _callables(member, f"{path}.{name}")


def _arguments(function):
    return {
        name: each.default is each.empty and each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
        for name, each in inspect.signature(function).parameters.items()
    }


def surface_breaks(old, new):
    for name, arguments in old.items():
        if name not in new:
            yield f"{name} is gone"
        else:
            yield from _argument_breaks(name, arguments, new[name])


def _argument_breaks(where, old, new):
    yield from (f"{where}: {name} is gone" for name in old if name not in new)
    yield from (f"{where}: {name} is now required" for name in new if new[name] and not old.get(name))


class Documents:
    """Two OpenAPI documents. What the old one let a caller send or rely on, the new one must too."""

    def __init__(self, old, new):
        self.old, self.new, self._compared = old, new, {}

    def breaks(self):
        for path, operations in self.old["paths"].items():
            for method, old in operations.items():
                where, new = f"{method.upper()} {path}", self.new["paths"].get(path, {}).get(method)
                yield from self._operation(where, old, new) if new else [f"{where} is gone"]

    def _operation(self, where, old, new):
        before, after = ({each["name"]: each for each in side.get("parameters", [])} for side in (old, new))
        yield from _argument_breaks(
            where, *({name: each["required"] for name, each in side.items()} for side in (before, after))
        )
        for name in before.keys() & after.keys():
            yield from self._schema(f"{where} {name}", before[name]["schema"], after[name]["schema"], True)
        yield from self._body(where, old.get("requestBody", {}), new.get("requestBody", {}), True)
        for status, reply in old["responses"].items():
            yield from self._body(f"{where} {status}", reply, new["responses"].get(status, {}), False)

    def _body(self, where, old, new, sent):
        for media, content in old.get("content", {}).items():
            if media not in new.get("content", {}):
                yield f"{where}: {media} is gone"
            else:
                schemas = content.get("schema", {}), new["content"][media].get("schema", {})
                yield from self._schema(where, *schemas, sent)

    def _schema(self, where, old, new, sent):
        """Each old form of a request must still be accepted, and each new form of a reply be an old one."""
        forms = [
            [self._once(where, before, after, sent) for after in _forms(self.new, new)]
            for before in _forms(self.old, old)
        ]
        for candidates in forms if sent else zip(*forms, strict=True):
            yield from min(candidates, key=len)

    def _once(self, where, old, new, sent):
        if (key := (json.dumps(old), json.dumps(new), sent)) not in self._compared:
            self._compared[key] = []  # so that a schema which holds itself ends
            self._compared[key] = list(self._form(where, old, new, sent))
        return self._compared[key]

    def _form(self, where, old, new, sent):
        if old.get("type") != new.get("type"):
            yield f"{where} changed its type"
        if sent:
            yield from _narrowings(where, old, new)
        before, after = (set(side.get("required", [])) for side in (old, new))
        for name in sorted(after - before if sent else before - after):
            yield f"{where}.{name} is {'now required' if sent else 'no longer always there'}"
        for name, schema in old.get("properties", {}).items():
            if not sent and (old.get("title"), name) in ONLY_WHEN_ASKED:
                continue
            if name in new.get("properties", {}):
                yield from self._schema(f"{where}.{name}", schema, new["properties"][name], sent)
            else:
                yield f"{where}.{name} is gone"
        for part in ("items", "additionalProperties"):
            if isinstance(old.get(part), dict) and isinstance(new.get(part), dict):
                yield from self._schema(where, old[part], new[part], sent)


def _forms(document, schema):
    if "$ref" in schema:
        return _forms(document, document["components"]["schemas"][schema["$ref"].rpartition("/")[2]])
    options = schema.get("anyOf") or schema.get("oneOf")
    return [form for option in options for form in _forms(document, option)] if options else [schema]


def _narrowings(where, old, new):
    before, after = (side.get("enum", [side["const"]] if "const" in side else None) for side in (old, new))
    if after is not None and (before is None or set(before) - set(after)):
        yield f"{where} takes fewer values"
    for bound in new.keys() & {"minimum", "exclusiveMinimum", "minLength", "minItems"}:
        if new[bound] > old.get(bound, float("-inf")):
            yield f"{where} has a higher {bound}"
    for bound in new.keys() & {"maximum", "exclusiveMaximum", "maxLength", "maxItems"}:
        if new[bound] < old.get(bound, float("inf")):
            yield f"{where} has a lower {bound}"
