! A batch reactor in which A turns into B, and B into C, by the classical Runge-Kutta method.
! It reads reactor.nml and writes curve.csv, and knows nothing of the optimizer.
program reactor
  implicit none
  integer, parameter :: dp = kind(1.0d0)
  integer, parameter :: steps_per_row = 20
  real(dp) :: k1, k2, a0, duration, h, c(3), s1(3), s2(3), s3(3), s4(3)
  integer :: rows, row, step, unit
  namelist /batch/ k1, k2, a0, duration, rows

  open (newunit=unit, file='reactor.nml', status='old', action='read')
  read (unit, nml=batch)
  close (unit)

  h = duration / (rows * steps_per_row)
  c = [a0, 0.0_dp, 0.0_dp]
  open (newunit=unit, file='curve.csv', status='replace', action='write')
  write (unit, '(a)') 'time,A,B,C'
  do row = 0, rows
    write (unit, '(es18.10e3, 3(",", es18.10e3))') row * duration / rows, c
    do step = 1, steps_per_row
      s1 = rates(c)
      s2 = rates(c + h / 2 * s1)
      s3 = rates(c + h / 2 * s2)
      s4 = rates(c + h * s3)
      c = c + h / 6 * (s1 + 2 * s2 + 2 * s3 + s4)
    end do
  end do
  close (unit)

contains

  pure function rates(y)
    real(dp), intent(in) :: y(3)
    real(dp) :: rates(3)
    rates = [-k1 * y(1), k1 * y(1) - k2 * y(2), k2 * y(2)]
  end function rates

end program reactor
