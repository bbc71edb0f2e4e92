"""Any supported file -> one subject table that passed its pandera schema."""
