"""The structural shocks: their identification, their history and their effects."""
