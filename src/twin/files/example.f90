! Answers each line of readings with its field:
!
!   make example_fortran && ./example_fortran model.bin < readings.txt
!
! A line has one number for each reading, with commas or spaces between them, and nan for a gap.
program example
  use, intrinsic :: ieee_arithmetic, only: ieee_quiet_nan, ieee_value
  use, intrinsic :: iso_fortran_env, only: error_unit, input_unit, output_unit
  use tqdeim_twin
  implicit none
  character(4096) :: path = "model.bin"
  character(:), allocatable :: line
  type(c_ptr) :: twin
  real(c_double), allocatable :: readings(:), field(:)
  integer :: status

  if (command_argument_count() > 0) call get_command_argument(1, path)
  twin = twin_open(path)
  if (.not. c_associated(twin)) call fail(twin_error())
  allocate (readings(twin_count(twin, twin_count_readings)))
  allocate (field(twin_count(twin, twin_count_values)))
  allocate (character(64*size(readings)) :: line)

  do
    read (input_unit, "(a)", iostat=status) line
    if (is_iostat_end(status)) exit
    ! An empty cell leaves its variable as it is.
    readings = ieee_value(readings, ieee_quiet_nan)
    if (status == 0) read (line, *, iostat=status) readings
    if (status /= 0) call fail("a line lacks one number for each reading")
    if (twin_next(twin, readings, field) /= 0) call fail(twin_error())
    if (twin_doubts(twin) /= 0) write (error_unit, *) "in doubt; the misfit is", twin_misfit(twin)
    write (output_unit, "(*(g0, :, ','))") field
    flush (output_unit)
  end do
  call twin_close(twin)

contains

  subroutine fail(cause)
    character(*), intent(in) :: cause
    write (error_unit, "(2a)") "example: ", cause
    stop 2, quiet=.true.
  end subroutine
end program
