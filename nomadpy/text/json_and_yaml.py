"""JSON and YAML, without the libraries' silent choice between two values of one key."""

import json
from dataclasses import dataclass, field

import yaml

from nomadpy.text.keyed_values import MOST_SINGLE_VALUES, mapping_of

_MOST_DEPTH = 500
_MERGE = object()  # YAML's key <<


@dataclass
class _Collection:
    """A list or a mapping that has not ended yet. A mapping's keys and values alternate."""

    anchor: str | None = None
    items: list[object] = field(default_factory=list)
    size: int = 1  # how many values it holds, with its aliases written out


def read_json(text: str) -> object:
    return json.loads(text, parse_int=float, object_pairs_hook=mapping_of)


def read_yaml(text: str) -> object:
    """The last document. Raises ValueError or YAMLError.

    Scalars stay text, so that 1e3 is a number, and neither 010 nor 1:30 is one of YAML 1.1.
    It is built from the parser's events, since the library's own builder has no limits.
    """
    stack, repeated = [_Collection()], 0
    anchors: dict[str | None, tuple[object, int]] = {}
    value: object
    for event in yaml.parse(text, Loader=getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        if isinstance(event, yaml.ScalarEvent):
            value = _MERGE if event.value == "<<" and not event.style else event.value
            _, size = anchors[event.anchor] = value, 1
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise ValueError(f"the alias *{event.anchor} comes before its value is complete")
            value, size = anchors[event.anchor]
            if (repeated := repeated + size) > MOST_SINGLE_VALUES:
                fault = f"its aliases stand for over {MOST_SINGLE_VALUES:,} values"
                raise ValueError(f"{fault}; write the results to a file of their own")
        elif isinstance(event, yaml.CollectionEndEvent):
            ended = stack.pop()
            value = _merged(ended.items) if isinstance(event, yaml.MappingEndEvent) else ended.items
            _, size = anchors[ended.anchor] = value, ended.size
        else:
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(_Collection(event.anchor))
            if len(stack) > _MOST_DEPTH:
                raise RecursionError
            continue
        stack[-1].items.append(value)
        stack[-1].size += size
    return [None, *filter(None, stack[0].items)][-1]


def _merged(items: list[object]) -> dict[str, object]:
    """A mapping's own keys beat those that << brings, and an earlier source beats a later."""
    own, merged = [], dict[str, object]()
    for key, value in zip(items[::2], items[1::2], strict=True):
        if key is _MERGE:
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise ValueError("<< must be given mappings")
                merged.update({name: each for name, each in source.items() if name not in merged})
        elif isinstance(key, str):
            own.append((key, value))
    return merged | mapping_of(own)
