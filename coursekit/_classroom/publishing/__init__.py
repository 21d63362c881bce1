"""The lessons in other forms: a Colab edition, handouts, slides and a site."""
