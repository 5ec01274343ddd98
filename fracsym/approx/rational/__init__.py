"""The methods behind `approximate`: integer-order models in s."""
