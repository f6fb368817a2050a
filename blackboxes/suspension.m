function ride = suspension(spring, damper)
  % A car hits a 5 cm step. The spring rate is in kN/m, and the damper rate in kN s/m.
  % Returns the body's RMS acceleration (m/s^2), and the RMS tyre deflection (mm).
  k = 1e3 * spring;
  c = 1e3 * damper;
  body = 300;
  wheel = 40;
  tyre = 180e3;

  % States: suspension travel, body speed, tyre deflection, wheel speed.
  A = [0, 1, 0, -1;
       -k / body, -c / body, 0, c / body;
       0, 0, 0, 1;
       k / wheel, c / wheel, -tyre / wheel, -c / wheel];
  advance = expm(0.002 * A);
  states = zeros(4, 1500);
  states(:, 1) = [0; 0; -0.05; 0];
  for step = 2:size(states, 2)
    states(:, step) = advance * states(:, step - 1);
  end

  ride.acceleration = sqrt(mean((A(2, :) * states) .^ 2));
  ride.deflection = 1e3 * sqrt(mean(states(3, :) .^ 2));
end
