"""Keys of external federates: other programs that take the place of one of ours."""

from ....federates.keys.values import Block, File, Text


class External(Block):
    """The keys under `external.NAME`, where NAME is the federate that is replaced."""

    command: Text | None = None
    """The program that takes the federate's place, with its arguments. It is started without a shell. `{config}` stands
    for the path of its HELICS config, which is also in `GRIDTEMPO_CONFIG`. With neither `command` nor `replay`, you
    start the program yourself, and it finds the broker at the scenario's `port`."""
    directory: File | None = None
    """The working folder of `command`. Unset: the folder of the scenario file that gives the command."""
    replay: File | None = None
    """Instead of a `command`: a recording made with `record.boundaries` or by `helics_recorder`, which `helics_player`
    plays back."""


class Observer(Block):
    """The keys under `observers.NAME`: a federate of that name which only listens."""

    command: Text | None = None
    """Its program, started as that of `external.NAME.command` is. Unset: you start it yourself."""
    directory: File | None = None
    """The working folder of `command`. Unset: the folder of the scenario file that gives the command."""
