"""What any model is made of: parameters, starts, lattices, and the means to compile a kernel.
Nothing here knows a particular model, a run or a file.
"""
