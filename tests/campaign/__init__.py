"""Seeded cases in hard units, judged by exact references that share no code with the package."""
