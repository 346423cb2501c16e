"""The codes and trees under OT extension and silent rows."""
