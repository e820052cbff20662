"""Each module here defines `app`, a Typer app whose commands join `hitless`."""
