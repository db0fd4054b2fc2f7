# A weak pulse rings a hole of spin 0.7 at its quasi-normal frequency, M omega = 0.53260 - 0.08079i.
# About 15 s on two cores.
#
#   mpirun -n 2 imexbh run inputs/kerr-ringdown.yaml --output runs/kerr-ringdown
#   scripts/plot runs/kerr-ringdown
spacetime:
  coordinates: spherical-kerr-schild
  spin: [0, 0, 0.7]
  pulse:
    amplitude: 0.1
    radius: 15
    width: 4
    m: 2
equations:
  well_balanced: true
domain:
  edges: [1.5, 5, 13, 25, 40, 56, 72]
  radial_points: 17
  lmax: auto
time:
  end: 130
output:
  constraints_every: 5
  wave_radii: [25]
  wave_lmax: 4
