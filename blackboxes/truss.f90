! Reads ten cross-sections; prints the weight, then |stress| / 25 ksi - 1 for each bar.
program truss
  use truss_model
  implicit none
  character(len=4096) :: input_file
  real(dp) :: area(bars), weight, stress(bars)
  integer :: input

  call get_command_argument(1, input_file)
  open (newunit=input, file=input_file, status="old", action="read")
  read (input, *) area
  call analyse(area, 100.0d0, weight, stress)
  print "(*(es24.16))", weight, abs(stress) / 25 - 1
end program truss
