"""Reads CSV files and workbooks as people and ERP systems write them, and refuses where it would guess."""
