"""The stages that `pipeline.py` lists, a file for each."""
