"""The public classes and functions, which `epiweave` exports."""
