"""Tree ensembles: the spec, and the readers of XGBoost, LightGBM and PMML."""
