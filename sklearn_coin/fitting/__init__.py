"""How any test is fitted: the flow, the plan, shared parameters, roles and results."""
