% Times SLICOT's SB02OD, through `dare` and bare. Usage: octave dare_slicot.m PROBLEMS.json SECONDS.
% Prints one line of JSON a problem.
pkg load control

% The shortest mean time of batches of at least 2 ms, in seconds.
function [best, X] = best_time(p, bare, budget)
  [A, B, Q, R] = deal(p.A, p.B, p.Q, p.R);
  best = Inf; count = 1; batches = 0; whole = tic;
  while batches < 2 || toc(whole) < budget
    start = tic;
    if bare
      for k = 1:count, [X, poles] = __sl_sb02od__(A, B, Q, R, B, true, false); end
    else
      for k = 1:count, [X, poles, K] = dare(A, B, Q, R); end
    end
    elapsed = toc(start);
    best = min(best, elapsed / count); batches += 1;
    if elapsed < 0.002, count *= 2; end
  end
end

inputs = argv();
problems = jsondecode(fileread(inputs{1}));
for i = 1:numel(problems)
  wrapped = best_time(problems(i), false, str2double(inputs{2}));
  [bare, X] = best_time(problems(i), true, str2double(inputs{2}));
  printf('{"seconds": [%.6g, %.6g], "trace": %.17g}\n', wrapped, bare, trace(X));
end
