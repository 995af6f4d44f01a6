"""Mixed-integer programmes of the lot-size problem, solved by HiGHS."""
