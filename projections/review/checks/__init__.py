"""Data warnings: what an experienced operator would question before publishing.

A day is judged by its own calculation. The facts before it are looked up only for a suspect.
"""
