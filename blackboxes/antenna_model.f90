! A line of 16 antennas, half a wavelength apart, fed symmetrically.
module antenna_model
  implicit none
  integer, parameter :: dp = kind(1.0d0), pairs = 8, directions = 20000
  real(dp), parameter :: pi = acos(-1.0_dp), beam_edge = 0.2_dp  ! the sine of its angle
contains
  ! The innermost pair's weight is 1; the file holds the other seven.
  function weights_from_argument() result(weight)
    real(dp) :: weight(pairs)
    character(len=4096) :: input_file
    integer :: input

    call get_command_argument(1, input_file)
    open (newunit=input, file=input_file, status="old", action="read")
    weight(1) = 1
    read (input, *) weight(2:)
    close (input)
  end function weights_from_argument

  ! The power in the k-th direction outside the main beam, as a share of the beam's peak.
  pure real(dp) function power(weight, k)
    real(dp), intent(in) :: weight(pairs)
    integer, intent(in) :: k
    real(dp) :: sine
    integer :: i

    sine = beam_edge + (1 - beam_edge) * (k - 0.5_dp) / directions
    power = (sum(weight * cos([((i - 0.5_dp) * pi * sine, i=1, pairs)])) / sum(weight))**2
  end function power
end module antenna_model
