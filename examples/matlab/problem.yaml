# The fin of export_model.m. Build it with: rbdare build problem.yaml -o fin.rbd
parameters:
  conductivity: [0.5, 2]
  loss: [0.2, 1]
discretize: { method: implicit-euler, step: 0.01 }
E: dynamics.mat#M
A:
  - { coefficient: -conductivity, matrix: dynamics.mat#S }
  - { coefficient: -loss, matrix: dynamics.mat#M }
B: ports.mat#B
C: ports.mat#C
Q: 1
R: 0.1
