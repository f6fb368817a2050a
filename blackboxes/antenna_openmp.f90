! Prints the mean power of the side lobes in dB, then the number of threads that summed it.
program antenna_openmp
  use antenna_model
  use omp_lib
  implicit none
  real(dp) :: weight(pairs), total
  integer :: k, threads

  weight = weights_from_argument()
  total = 0
  !$omp parallel
  !$omp single
  threads = omp_get_num_threads()
  !$omp end single
  !$omp do reduction(+:total)
  do k = 1, directions
    total = total + power(weight, k)
  end do
  !$omp end parallel
  print "(es18.10, i6)", 10 * log10(total / directions), threads
end program antenna_openmp
