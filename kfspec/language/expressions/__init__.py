"""From the text of an expression to a typed graph of scalars."""
