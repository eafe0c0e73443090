% Writes the files of this folder. Run it here, with: octave write.m
% They were written by Debian's GNU Octave 7.3.0.

% The default header names the user and the host.
save_header_format_string(["# Created by Octave " version()]);

A = [0 1; -1 -0.4];
B = [0; 1];
save("-text", "text.mat", "A", "B");
save("-text", "-zip", "zipped.mat", "A", "B");
save("-v4", "v4.mat", "A", "B");
save("-v6", "v6.mat", "A", "B");
save("-v7", "v7.mat", "A", "B");
save("-ascii", "-double", "ascii.txt", "A");
save("-binary", "binary.mat", "A", "B");
save("-hdf5", "hdf5.mat", "A", "B");

% Each way in which Octave stores real numbers.
kinds.range = 0:0.1:0.3;
kinds.falling = 5:-2:0;
kinds.flag = true;
kinds.mask = [true false; true true];
kinds.sparse_mask = sparse([true false; true true]);
kinds.permutation = eye(3)(:, [2 3 1]);
kinds.diagonal = diag([1 2]);
kinds.sparse = sparse(A);
kinds.whole = int8([1 2; 3 4]);
kinds.single = single([0.5 0.25]);
kinds.found = find([1 0 1]);
kinds.stack = cat(3, A, 2 * A, 3 * A);
save("-text", "kinds-text.mat", "-struct", "kinds");
kinds = rmfield(kinds, "sparse_mask");  % Octave 7 cannot load its own -v7 file of one
save("-v7", "kinds-v7.mat", "-struct", "kinds");

% Matrices among things that are none. The handle captures an A and a B that are not the fields.
model.handle = @(x, u) A * x + B * u;
model.names = ["x1"; "x2"];
model.note = "not a variable:\n# name: A\n# type: scalar\n7";
model.cells = {1, "two", {3}};
model.list = struct("A", {1, 2});
model.poles = [1i -1i];
model.nothing = [];
warning("off", "Octave:legacy-function");
model.object = inline("x + 1");
model.A = 2 * A;
model.B = 2 * B;
mixed = model;
mixed.model = model;
save("-text", "mixed-text.mat", "-struct", "mixed");
mixed = rmfield(mixed, "handle");  % MATLAB's formats get none from Octave
mixed.model = rmfield(model, "handle");
save("-v6", "mixed-v6.mat", "-struct", "mixed");
save("-v7", "mixed-v7.mat", "-struct", "mixed");

% A whole game, to which a key is added and in which one is replaced.
game = struct("E", [0.85 0.1; 0 0.85], "B", [0.1; 0], "H", [0.1; 0], "G0", eye(2), "G1", 1.67, ...
              "M", 0.65, "N", 0.42, "a", 0.25, "d", 0.45, "horizon", 20);
save("-text", "-zip", "appended.mat", "-struct", "game");
G1_final = 9;
horizon = 3;
save("-text", "-zip", "-append", "appended.mat", "G1_final", "horizon");

% A matrix as the prompt shows it, with a common factor taken out.
fixed_point_format(true);
file = fopen("shown.txt", "w");
fputs(file, evalc("shown = 1000 * A + 0.5"));
fclose(file);
