"""From the plant's signals to indicators and balances."""
