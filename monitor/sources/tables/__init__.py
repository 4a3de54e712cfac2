"""From rows of text to a release: headings, dates, numbers, regions and groups."""
