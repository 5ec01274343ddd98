"""The methods behind `discretize`. They work in X = 1/z."""
