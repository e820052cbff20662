"""Pictures, tables and pages of plans and results."""
