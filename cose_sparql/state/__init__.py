"""Where Ψ and its versions are kept."""
