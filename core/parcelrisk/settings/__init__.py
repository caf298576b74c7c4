"""All that a study file or a model file can say."""
