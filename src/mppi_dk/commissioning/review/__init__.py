"""How closed-loop runs went, from their logs."""
