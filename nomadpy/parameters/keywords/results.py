"""The keywords that find a simulator's results where it writes them."""

from nomadpy.parameters.keywords.keyword import Keyword

SECTIONS: dict[str, tuple[Keyword, ...]] = {}
