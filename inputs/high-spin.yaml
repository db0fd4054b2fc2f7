# A weak pulse rings a hole of spin 0.99 at its quasi-normal frequency, M omega = 0.87089 - 0.02939i.
# About a minute on two cores.
#
#   mpirun -n 2 imexbh run inputs/high-spin.yaml --output runs/high-spin
#   scripts/ringdown runs/high-spin
spacetime:
  coordinates: spherical-kerr-schild
  spin: [0, 0, 0.99]
  pulse: {strain: 1.0e-5, radius: 24, width: 6, frequency: 0.8, rotating: true}
domain:
  edges: [1.1, 2.4, 6, 14, 24, 34, 44, 54, 64, 74, 84, 94, 104, 114]
  lmax: [11, 8, 6, 5, 5, 5, 5, 5, 5, 5, 5, 5, 5]
equations:
  well_balanced: true
time:
  end: 225
output:
  constraints_every: 10
  horizon_every: 10
  wave_radii: [48, 54, 61, 70]
