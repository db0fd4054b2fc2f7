# A companion of a hundred masses circles at a distance of 100, and spins a hole up. In the frame that turns with it
# the problem is steady, so a step spans many orbits. Under half a minute for these 1600 orbits.
#
#   imexbh run inputs/tide.yaml --output runs/tide
#   scripts/plot runs/tide
spacetime:
  coordinates: spherical-kerr-schild
  tide:
    companion_mass: 100
    separation: 100
domain:
  outer_radius: 16
  shells: 3
  spacing: geometric
  lmax: 6
time:
  end: 1.0e6
