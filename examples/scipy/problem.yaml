# The pipe of export_model.py. Build it with: rbdare build problem.yaml -o pipe.rbd
parameters:
  dispersion: { range: [0.02, 0.1], scale: log }
  flow: [0.5, 1.5]
discretize: { method: implicit-euler, step: 0.02 }
A:
  - { coefficient: dispersion, matrix: dispersion.npz }
  - { coefficient: flow, matrix: transport.npz }
B: ports.npz#B
C: { matrix: ports.npz#C, transpose: true }
Q: 1
R: 0.01
