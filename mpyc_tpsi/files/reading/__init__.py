"""Reads a party's list from a file as people really save it.

A line that is wrongly kept is at worst a junk match, which the user sees. One that is wrongly
dropped is a lost match, which nobody can see. So in doubt a line is kept, with a warning.

`reader` takes a file through these steps, in this order:

1. `source` unpacks its bytes, and `text` decodes them.
2. `detection` turns a sample into a `Layout`. All guessing is there.
3. One of the `formats` applies the layout, and yields lines or rows.
4. For rows, `table` picks the key's cells.
5. `collector` has `files.keys` normalise them, and keeps the distinct keys. If the job declares
   several fields, `fields` does that.
6. `advice` looks the keys over, and warns of spellings that will miss each other.
"""

from .options import ReadOptions
from .reader import ItemList, read_list

__all__ = ["ItemList", "ReadOptions", "read_list"]
