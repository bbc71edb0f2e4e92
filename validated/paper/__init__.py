"""The paper's simulations, rebuilt as far as its printed inputs allow."""
