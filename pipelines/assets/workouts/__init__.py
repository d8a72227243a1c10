"""From defaults and their cash flows to each default's realized and predicted LGD."""
