"""Path and tree shapes, after SHACLearner."""
