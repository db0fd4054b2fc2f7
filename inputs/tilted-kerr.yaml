# An undisturbed hole of spin 0.7 about a tilted axis keeps its mass and spin, in steps of up to 100 M.
# About 10 s on two cores.
#
#   mpirun -n 2 imexbh run inputs/tilted-kerr.yaml --output runs/tilted-kerr
#   scripts/plot runs/tilted-kerr
spacetime:
  coordinates: spherical-kerr-schild
  spin: [0.2, -0.3, 0.6]
domain:
  edges: [1.5, 5, 15, 40]
  radial_points: 17
  lmax: 13
time:
  end: 2000
  absolute_tolerance: 1e-8   # far below the truncation error in lmax
output:
  every: 20
