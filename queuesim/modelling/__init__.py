"""The base classes of models, and the rules that keep a subclass from inheriting wrong numbers."""
