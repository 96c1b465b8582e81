"""The one state model behind every classical cover and the pension fund.

`changes` names the states, `benefits` what can be paid in them and between them,
`chances` how likely each move is, and `recursion` what all of that is worth.
"""
