"""The files of project tools: GanttProject and Microsoft Project XML."""
