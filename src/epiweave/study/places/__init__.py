"""The parts of reading regions, groups and mobility."""
