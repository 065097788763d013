"""Terms, Ψ, changes and shapes, and how one derives from another. No I/O."""
