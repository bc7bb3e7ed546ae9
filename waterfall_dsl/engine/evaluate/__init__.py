"""The evaluators. They know the plan, and nothing of deals."""
