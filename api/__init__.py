"""HTTP only: routes, keys, errors, file import, exports and reports."""
