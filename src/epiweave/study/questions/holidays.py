"""The `holidays` key: the dates on which less is reported."""

import math

from epiweave.study.definition import Definition
from epiweave.study.file.fields import listed


def read_holidays(definition: Definition) -> list[int]:
    """As day numbers."""
    document, written = definition.document, definition.document.data.get("holidays")
    return [
        math.floor(definition.timeline.day(item, document.place("holidays", index)))
        for index, item in enumerate([] if written is None else listed(written))
    ]
