! Replace this with your simulator. Use error stop if the point cannot be simulated.
program tube
  implicit none
  double precision, parameter :: pi = acos(-1d0)
  double precision :: radius, wall, inertia
  integer :: deck
  namelist /design/ radius, wall

  open (newunit=deck, file="tube.nml", status="old", action="read")
  read (deck, nml=design)
  inertia = pi * radius**3 * wall
  print *, "MASS (kg)    =", 2700d-6 * 2 * pi * radius * wall
  print *, "STRESS (MPa) =", 1d6 * radius / inertia
  print *, "SAG (mm)     =", 1d12 / (3 * 70d3 * inertia)
end program tube
