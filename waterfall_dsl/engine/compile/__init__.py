"""From a deal, a scenario and collections to a plan."""
