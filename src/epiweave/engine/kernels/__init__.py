"""The compiled parts of the engine, which serve every model. They are compiled once and cached on disk."""
