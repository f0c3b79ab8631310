"""Planning a day: how the ward stands, who waits, and choosing among schedules."""
