function out = model(radius, wall)
  % Replace this with your model. Call error(...) if the point cannot be simulated.
  inertia = pi * radius^3 * wall;
  out.mass = 2700e-6 * 2 * pi * radius * wall;  % kg
  out.stress = 1e6 * radius / inertia;          % MPa
  out.sag = 1e12 / (3 * 70e3 * inertia);        % mm
end
