"""Running a class: the students' copies of the lessons, and assignments."""
