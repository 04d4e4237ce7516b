! The interface of tqdeim_twin.h for Fortran 2018; that header describes each function. Here names
! start with twin_, items count from 1, a text is a Fortran string, and what may be NULL is optional.
module tqdeim_twin
  use, intrinsic :: iso_c_binding
  implicit none
  private :: text_at

  enum, bind(c)
    enumerator :: twin_count_readings = 0, twin_count_values
    enumerator :: twin_count_estimates, twin_count_forecasts, twin_count_period
    enumerator :: twin_count_validated, twin_count_state_bytes
  end enum
  enum, bind(c)
    enumerator :: twin_alarm = 1, twin_far_reading = 2, twin_far_estimate = 4
    enumerator :: twin_overreach = 8, twin_blind = 16
  end enum

  interface
    subroutine twin_close(twin) bind(c, name="tqdeim_twin_close")
      import
      type(c_ptr), value :: twin
    end subroutine
    integer(c_int64_t) function twin_count(twin, what) bind(c, name="tqdeim_twin_count")
      import
      type(c_ptr), value :: twin
      integer(c_int), value :: what
    end function
    integer(c_int) function twin_next(twin, readings, field) bind(c, name="tqdeim_twin_next")
      import
      type(c_ptr), value :: twin
      real(c_double), intent(in) :: readings(*)
      real(c_double), intent(inout), optional :: field(*)
    end function
    integer(c_int) function twin_doubts(twin) bind(c, name="tqdeim_twin_doubts")
      import
      type(c_ptr), value :: twin
    end function
    real(c_double) function twin_misfit(twin) bind(c, name="tqdeim_twin_misfit")
      import
      type(c_ptr), value :: twin
    end function
    integer(c_int) function twin_forecast(twin, lead, field) bind(c, name="tqdeim_twin_forecast")
      import
      type(c_ptr), value :: twin
      integer(c_int64_t), value :: lead
      real(c_double), intent(inout) :: field(*)
    end function
    integer(c_int) function twin_interval(twin, lead, lower, upper) &
        bind(c, name="tqdeim_twin_interval")
      import
      type(c_ptr), value :: twin
      integer(c_int64_t), value :: lead
      real(c_double), intent(inout) :: lower(*), upper(*)
    end function
    integer(c_int) function twin_estimates(twin, values, lower, upper) &
        bind(c, name="tqdeim_twin_estimates")
      import
      type(c_ptr), value :: twin
      real(c_double), intent(inout) :: values(*)
      real(c_double), intent(inout), optional :: lower(*), upper(*)
    end function
    integer(c_int) function twin_set_share(twin, share) bind(c, name="tqdeim_twin_set_share")
      import
      type(c_ptr), value :: twin
      real(c_double), value :: share
    end function
    integer(c_int) function twin_restart(twin, step) bind(c, name="tqdeim_twin_restart")
      import
      type(c_ptr), value :: twin
      integer(c_int64_t), value :: step
    end function
    integer(c_int) function twin_save(twin, state, room) bind(c, name="tqdeim_twin_save")
      import
      type(c_ptr), value :: twin
      integer(c_int8_t), intent(inout) :: state(*)
      integer(c_int64_t), value :: room
    end function
    integer(c_int) function twin_restore(twin, state, size) bind(c, name="tqdeim_twin_restore")
      import
      type(c_ptr), value :: twin
      integer(c_int8_t), intent(in) :: state(*)
      integer(c_int64_t), value :: size
    end function
  end interface

contains

  ! If it fails, the result is not c_associated.
  type(c_ptr) function twin_open(path)
    character(*), intent(in) :: path
    interface
      type(c_ptr) function of_c(path) bind(c, name="tqdeim_twin_open")
        import
        character(kind=c_char), intent(in) :: path(*)
      end function
    end interface
    twin_open = of_c(trim(path)//c_null_char)
  end function

  function twin_error() result(text)
    character(:), allocatable :: text
    interface
      type(c_ptr) function of_c() bind(c, name="tqdeim_twin_error")
        import
      end function
    end interface
    text = text_at(of_c())
  end function

  function twin_name(twin, what, number) result(text)
    type(c_ptr), intent(in) :: twin
    integer(c_int), intent(in) :: what
    integer, intent(in) :: number
    character(:), allocatable :: text
    interface
      type(c_ptr) function of_c(twin, what, number) bind(c, name="tqdeim_twin_name")
        import
        type(c_ptr), value :: twin
        integer(c_int), value :: what
        integer(c_int64_t), value :: number
      end function
    end interface
    text = text_at(of_c(twin, what, number - 1_c_int64_t))
  end function

  integer(c_int64_t) function twin_lead(twin, number)
    type(c_ptr), intent(in) :: twin
    integer, intent(in) :: number
    interface
      integer(c_int64_t) function of_c(twin, number) bind(c, name="tqdeim_twin_lead")
        import
        type(c_ptr), value :: twin
        integer(c_int64_t), value :: number
      end function
    end interface
    twin_lead = of_c(twin, number - 1_c_int64_t)
  end function

  logical function twin_suspects(twin, reading)
    type(c_ptr), intent(in) :: twin
    integer, intent(in) :: reading
    interface
      integer(c_int) function of_c(twin, reading) bind(c, name="tqdeim_twin_suspects")
        import
        type(c_ptr), value :: twin
        integer(c_int64_t), value :: reading
      end function
    end interface
    twin_suspects = of_c(twin, reading - 1_c_int64_t) /= 0
  end function

  function text_at(address) result(text)
    type(c_ptr), intent(in) :: address
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    text = ""
    if (.not. c_associated(address)) return
    call c_f_pointer(address, letters, [huge(1)])
    do while (letters(len(text) + 1) /= c_null_char)
      text = text//letters(len(text) + 1)
    end do
  end function
end module
