"""Local likelihood, whole-network fitting, prediction and validation."""
