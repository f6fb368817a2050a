! The truss as legacy programs come: it reads the namelist in truss.nml, prints a report, and
! writes a table of the bars.
program truss_namelist
  use truss_model
  implicit none
  real(dp) :: area(bars), load, weight, stress(bars)
  integer :: deck, table, bar
  namelist /design/ area, load

  open (newunit=deck, file="truss.nml", status="old", action="read")
  read (deck, nml=design)
  call analyse(area, load, weight, stress)

  print "(a)", "**** TEN-BAR TRUSS, LINEAR STATICS ****"
  print "(a, d20.12, a)", " TOTAL WEIGHT =", weight, " LB"

  open (newunit=table, file="bars.out", status="replace", action="write")
  write (table, "(a4, 2a20)") "BAR", "AREA", "STRESS"
  write (table, "(i4, 2d20.12)") (bar, area(bar), stress(bar), bar = 1, bars)
end program truss_namelist
