! Prints the mean power of the side lobes in dB, then the number of ranks that summed it.
program antenna_mpi
  use antenna_model
  use mpi_f08
  implicit none
  real(dp) :: weight(pairs), part, total
  integer :: k, rank, ranks

  call MPI_Init()
  call MPI_Comm_rank(MPI_COMM_WORLD, rank)
  call MPI_Comm_size(MPI_COMM_WORLD, ranks)
  if (rank == 0) weight = weights_from_argument()
  call MPI_Bcast(weight, pairs, MPI_DOUBLE_PRECISION, 0, MPI_COMM_WORLD)
  part = sum([(power(weight, k), k=rank + 1, directions, ranks)])
  call MPI_Reduce(part, total, 1, MPI_DOUBLE_PRECISION, MPI_SUM, 0, MPI_COMM_WORLD)
  if (rank == 0) print "(es18.10, i6)", 10 * log10(total / directions), ranks
  call MPI_Finalize()
end program antenna_mpi
