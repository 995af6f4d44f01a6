"""Reads CSV files and workbooks as people and ERP systems write them, and asks where it would guess.

`formats` gives rows, `parsing` gives values, and `importers` gives records. A doubt is a `Question`, which a
`Reading` either asks (the file is refused) or warns of (the file is stored).
"""
