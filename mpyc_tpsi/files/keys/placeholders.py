"""What exports write where there is no value. Left in, it would match other parties' gaps."""

# As written: none of these is a word or a name.
CERTAIN = frozenset(
    {
        *("-", "--", "---", "----", "–", "—", "?", "-0-", "N/A", "n/a", "N/a", "N.A.", "n.a."),
        *(r"\N", "NaN", "NaT", "<NA>", "<nil>", "[NULL]"),
        *("(null)", "(NULL)", "<null>", "<NULL>", "(none)", "(None)", "<none>"),
        *("(empty)", "(blank)", "(unknown)"),
    }
)
# In lower case. These are also words and names, so they are kept wherever they could be items.
LIKELY = frozenset({"null", "undefined"})
DOUBTFUL = LIKELY | {"na", "nan", "nil", "none", "unknown", "missing", "tbd", "end", "eof"}
