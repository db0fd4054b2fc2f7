# A grid like that of a binary of mass ratio 6 (Lau, Lovelace and Pfeiffer 2011, Sec. IV B): 40% of the points lie
# in inner shells, whose least spacing is 34 times finer than that of the outer ones. The inner shells are IMEX
# and the outer ones explicit. About 5 s on two cores, where DP5 takes more than a minute.
#
#   mpirun -n 2 imexbh run inputs/split.yaml --output runs/split
#   scripts/splits inputs/split.yaml --explicit
spacetime:
  pulse:
    amplitude: 1
    radius: 25
    width: 8
domain:
  edges: [1.9, 2.3, 3.2, 6, 15, 34.2, 50, 65, 80, 95, 110]
  radial_points: 17
  lmax: 4
time:
  end: 100
  explicit_beyond: 15
output:
  constraints_every: 10
  wave_radii: [40]
