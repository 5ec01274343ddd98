"""The step figures of Bode's ideal loop, their inverses and their published fits."""
