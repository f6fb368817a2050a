! The truss as legacy programs come: it reads the namelist in truss.nml, and prints a report.
program truss_namelist
  use truss_model
  implicit none
  real(dp) :: area(bars), load, weight, stress(bars)
  integer :: deck, bar
  namelist /design/ area, load

  open (newunit=deck, file="truss.nml", status="old", action="read")
  read (deck, nml=design)
  call analyse(area, load, weight, stress)

  print "(a)", "**** TEN-BAR TRUSS, LINEAR STATICS ****"
  print "(a)", " BAR        AREA      STRESS"
  print "(i4, 2f12.4)", (bar, area(bar), stress(bar), bar = 1, bars)
  print "(a, d20.12, a)", " TOTAL WEIGHT =", weight, " LB"
  print "(a, 10d20.12)", " OVERSTRESS   =", abs(stress) / 25 - 1
end program truss_namelist
