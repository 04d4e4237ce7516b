! Answers each line of readings with its field:
!
!   make example_fortran && ./example_fortran model.bin < readings.txt
!
! A line has one number for each reading, with commas or spaces between them, and nan for a gap.
program example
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
    if (status /= 0) exit
    if (.not. has_readings()) call fail("a line lacks one number for each reading")
    if (twin_next(twin, readings, field) /= 0) call fail(twin_error())
    if (twin_doubts(twin) /= 0) write (error_unit, *) "in doubt; the misfit is", twin_misfit(twin)
    write (output_unit, "(*(g0, :, ','))") field
    flush (output_unit)
  end do
  call twin_close(twin)

contains

  ! To Fortran, an empty cell or a slash would mean that the readings stay as they were.
  logical function has_readings()
    real(c_double) :: beyond
    integer :: too_many, enough
    readings = huge(beyond)
    read (line, *, iostat=too_many) readings, beyond
    read (line, *, iostat=enough) readings
    has_readings = is_iostat_end(too_many) .and. enough == 0 .and. &
                   .not. any(readings >= huge(beyond))
  end function

  subroutine fail(cause)
    character(*), intent(in) :: cause
    write (error_unit, "(2a)") "example: ", cause
    stop 2, quiet=.true.
  end subroutine
end program
