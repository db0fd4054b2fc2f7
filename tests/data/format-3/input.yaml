format_version: 2
spacetime:
  mass: 1.0
  spin: [0.0, 0.0, 0.1]
  coordinates: spherical-kerr-schild
  pulses:
    - {l: 2, m: 2, parity: even, strain: 0.0001, radius: 7.0, width: 2.2, frequency: 0.3, rotating: true}
  tide:
    strength: 0.0001
    frequency: 0.01
    turn_on: 50.0
domain:
  center: [0.0, 0.0, 0.0]
  edges: [1.9, 8.0, 14.0]
  radial_points: [9, 5]
  lmax: [3, 2]
equations:
  outer_boundary: constraint-preserving
  split: none
  well_balanced: true
  viscosity: 4.0
  gamma0: 4.0/r
  gamma0_explicit: 0.0
  gamma1: 0.0
  gamma2: 4.0/r
time:
  end: 1.0
  step: 0.25
  tolerance: 5.0e-6
  absolute_tolerance: 1.0e-12
  frame: corotating
  max_step: 1000000.0
  explicit_beyond: none
  stepper: radau5
solver:
  tolerance: auto
  method: auto
  max_iterations: 12
  guess_scale: 1.0
output:
  every: 0.25
  constraints_every: 0.25
  horizon_every: 0.25
  wave_radii: [10.0]
  wave_lmax: 2
  snapshot_every: never
  checkpoint_every: never
