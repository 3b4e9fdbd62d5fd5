"""The out-of-distribution check: is a recording unlike the training data?"""
