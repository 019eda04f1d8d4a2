"""The one way from a plan that someone has drawn, as a table or in a tool, to tasks and skills."""
