"""A user's rule, in plain Python, in the place of a model's own.

1. `ruled` and `recipes` make a model from the user's function, and `names` checks what it declares.
   `on_lattice` runs the function in a `loop` on a `world`. A set-up is a rule that makes one step.
2. Before each stretch of steps, `calling` lists the functions and globals that the rule uses
   (`sources`), and compiles it if one has changed. If it is not to be compiled, `in_python`
   prepares it, and `leaks` refuses anything that would keep a seed from repeating a run.
3. `compiler` gives numba a private copy of the rule (`copies`), and `pipeline` steps in twice.
   Before the types are known, `rewriting` mends the calls that numba would refuse or get wrong.
   After that, `python_meaning` refuses or checks whatever could mean something else than in Python.
4. `trial` runs a few steps both compiled and in plain Python, and compares them.
5. If compiling fails, `mistakes` finds the line at fault, and `refusals` puts that in plain words.
"""
