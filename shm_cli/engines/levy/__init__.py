"""What the four engines of the paper share: one model, and products with Ψ = H T."""
