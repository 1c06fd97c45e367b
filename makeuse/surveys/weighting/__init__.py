"""From respondents to the population: weights and standard errors."""
