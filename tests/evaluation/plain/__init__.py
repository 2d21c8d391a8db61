"""The contest of docs/fair-contest.md for a monthly record, written out slowly and plainly.

It takes from Hydroarena only `History`, the form in which a model is handed its data. Each origin
gets its own cut of the record, and no model's fast path is called.
"""
