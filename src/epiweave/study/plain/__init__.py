"""A study in the words of someone who acts on it. The exact forms are in `study/descriptions.py`."""
