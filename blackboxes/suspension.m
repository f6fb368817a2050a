function outputs = suspension(x)
  % A car hits a 5 cm step. x holds the spring (kN/m) and damper (kN s/m) rates.
  % Returns the body's RMS acceleration (m/s^2), and the RMS tyre deflection over its limit.
  k = 1e3 * x(1);
  c = 1e3 * x(2);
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

  acceleration = sqrt(mean((A(2, :) * states) .^ 2));
  deflection = sqrt(mean(states(3, :) .^ 2));
  outputs = [acceleration, deflection / 0.0045 - 1];
end
