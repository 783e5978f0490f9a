"""The arithmetic that every block needs, under the rules of the tick, except that a word may be negative.

Bytecode takes about 5 us to find an attribute, and these steps would need hundreds. So the build compiles
each function that is marked viper, with all that it calls, into the one part that uses it.
`b` is the block's array, and `s` the tick's.
"""

from eload.block import collapse, curve, discharge, guard, overload, readings, regulation, words

__all__ = ["WORDS", "collapse", "curve", "discharge", "guard", "overload", "readings", "regulation"]

WORDS = words.taken()
