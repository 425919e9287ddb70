"""The 80-digit solver behind the reference cases. It imports nothing from lpbound, which it is there to check.

`problem` writes a case as the linear program of docs/method.md. `exchange` solves that by column generation, with
`simplex` for the columns found so far and `pricing` for the next ones. `references` compares with the stored values.
"""
