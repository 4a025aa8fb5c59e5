% A cooling fin in linear finite elements, heated at its base and measured at its tip:
%     M x' = -(conductivity * S + loss * M) x + B u,    y = C x.
% Run this in MATLAB or Octave to write the two files that problem.yaml reads.
n = 60;
h = 1 / (n - 1);
M = sparse(n, n);
S = sparse(n, n);
for element = 1:n - 1
    nodes = [element, element + 1];
    M(nodes, nodes) = M(nodes, nodes) + h / 6 * [2 1; 1 2];
    S(nodes, nodes) = S(nodes, nodes) + 1 / h * [1 -1; -1 1];
end
B = sparse(1, 1, 1, n, 1);
C = sparse(1, n, 1, 1, n);

% Octave's own default format is text, so the version is spelled out.
save('dynamics.mat', 'M', 'S', '-v7');
save('ports.mat', 'B', 'C', '-v7');
