"""A file for each format, or family of formats. Each applies a layout, and guesses nothing."""
