"""Reads files of bare numbers, in the layouts of public knapsack and assignment instances.

Such a file does not say what its numbers mean. So each layout in `layouts` is tried on them
(`attempt`), and `recognising` takes the one that best fits the line breaks and gives plausible
data. A file that is in doubt is refused.
"""
