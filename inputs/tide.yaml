# A circling tide spins a hole up and heats it. In the frame that turns with it the problem is steady, so a step spans
# many orbits. Under half a minute for these 1600 orbits. The tide is far stronger than that of any real orbit at this
# frequency, so that its rates stand out of rounding.
#
#   imexbh run inputs/tide.yaml --output runs/tide
#   scripts/plot runs/tide
spacetime:
  coordinates: spherical-kerr-schild
  tide:
    strength: 1.0e-4
    frequency: 0.01
domain:
  outer_radius: 16
  shells: 3
  spacing: geometric
  lmax: 6
time:
  end: 1.0e6
