"""The forms. Each describes its fields, and turns what was entered into an edit of the study."""
