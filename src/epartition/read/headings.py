"""The headings of a table, and finding the column that a user means."""

from collections.abc import Collection, Sequence

from epartition._checks import listing, unknown_name
from epartition.errors import InputError
from epartition.read.labels import plain


class Headings:
    """Columns by name. Letter case, spacing and punctuation matter only between twins.

    Attributes
    ----------
    names : list of str
        The headings, "" where a column has none.
    """

    def __init__(self, names: list[str]) -> None:
        self.names = names
        self._keys = [plain(name) if name else None for name in names]

    def title(self, place: int) -> str:
        """Return a column's heading, or words for it if it has none."""
        return self.names[place] or f"column {place + 1}"

    def titles(self, places: Sequence[int]) -> str:
        """Quote some columns for a message."""
        return listing(map(self.title, places))

    def has(self, name: str) -> bool:
        """Tell whether a column goes by this name."""
        return bool(self._places(name))

    def find(self, name: str) -> int:
        """Return the position of a column: spelt exactly, or else but for case and spacing.

        A column with no heading goes by its number, counted from 1, and the first also by "".
        """
        if not (places := self._places(name)):
            raise unknown_name("column", name, filter(None, self.names))
        if len(places) > 1:
            raise InputError(
                f"several columns match {name!r}: {self.titles(places)}; rename all but one"
            )
        return places[0]

    def find_nested(self, name: str) -> list[int]:
        """Find a column, or the columns that a name such as "rep:block" combines."""
        nested = ":" in name and not self.has(name)
        return [self.find(part) for part in (name.split(":") if nested else [name])]

    def matching(self, spellings: Collection[str]) -> list[int]:
        """Return the positions of the columns that go by any of these spellings."""
        keys = set(map(plain, spellings))
        return [place for place, key in enumerate(self._keys) if key in keys]

    def only(self, role: str, places: Sequence[int], flag: str = "") -> int:
        """Return the one candidate for a role, or advise the `flag` that names its column."""
        if len(places) > 1:
            remedy = f"choose one with {flag}" if flag else "keep one"
            raise InputError(f"several columns could be {role!r}: {self.titles(places)}; {remedy}")
        if not places:
            found = listing(filter(None, self.names))
            remedy = f". Name it with {flag}" if flag else ""
            raise InputError(f"it needs a column {role!r}; its header has {found}{remedy}")
        return places[0]

    def _places(self, name: str) -> list[int]:
        name = name.strip()
        if exact := [i for i, own in enumerate(self.names) if own == name]:
            return exact if name else exact[:1]
        unheaded = [i for i, own in enumerate(self.names) if not own and str(i + 1) == name]
        return self.matching([name]) or unheaded
