"""The sections of a study that ask a question of it."""
