! Linear finite-element analysis of the ten-bar cantilever truss (units: inch, kip).
module truss_model
  implicit none
  private
  public :: dp, bars, analyse

  integer, parameter :: dp = kind(1.0d0), bars = 10, free_dofs = 8
  real(dp), parameter :: modulus = 1.0d4, density = 0.1d0
  ! Nodes 5 and 6 are pinned to the wall; nodes 2 and 4 carry the load.
  real(dp), parameter :: node(2, 6) = reshape( &
    360.0d0 * [2, 1, 2, 0, 1, 1, 1, 0, 0, 1, 0, 0], [2, 6])
  integer, parameter :: ends(2, bars) = reshape( &
    [5, 3, 3, 1, 6, 4, 4, 2, 3, 4, 1, 2, 5, 4, 6, 3, 3, 2, 4, 1], [2, bars])

contains

  subroutine analyse(area, load, weight, stress)
    real(dp), intent(in) :: area(bars), load
    real(dp), intent(out) :: weight, stress(bars)
    real(dp) :: stiffness(12, 12), displacement(12), length(bars), stretch(12, bars), axis(2)
    integer :: bar, a, b

    stiffness = 0
    stretch = 0
    do bar = 1, bars
      a = ends(1, bar)
      b = ends(2, bar)
      length(bar) = norm2(node(:, b) - node(:, a))
      axis = (node(:, b) - node(:, a)) / length(bar)
      stretch(2*a - 1:2*a, bar) = -axis
      stretch(2*b - 1:2*b, bar) = axis
      stiffness = stiffness + modulus * area(bar) / length(bar) &
        * spread(stretch(:, bar), 2, 12) * spread(stretch(:, bar), 1, 12)
    end do

    displacement = 0
    displacement([4, 8]) = -load
    call cholesky_solve(stiffness(:free_dofs, :free_dofs), displacement(:free_dofs))
    stress = modulus * matmul(displacement, stretch) / length
    weight = density * sum(area * length)
  end subroutine analyse

  ! Overwrites b with the solution of a x = b, and a with its factor.
  subroutine cholesky_solve(a, b)
    real(dp), intent(inout) :: a(:, :), b(:)
    integer :: j

    do j = 1, size(b)
      a(j:, j) = a(j:, j) - matmul(a(j:, :j - 1), a(j, :j - 1))
      if (a(j, j) <= 0) error stop "the truss is a mechanism"
      a(j:, j) = a(j:, j) / sqrt(a(j, j))
      b(j) = (b(j) - dot_product(a(j, :j - 1), b(:j - 1))) / a(j, j)
    end do
    do j = size(b), 1, -1
      b(j) = (b(j) - dot_product(a(j + 1:, j), b(j + 1:))) / a(j, j)
    end do
  end subroutine cholesky_solve

end module truss_model
