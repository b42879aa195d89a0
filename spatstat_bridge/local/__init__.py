"""The paper's weighted local likelihood."""
