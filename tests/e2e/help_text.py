"""Reads what --help says."""
import functools
import re

from program import flowcensus

FLAG = r"(?<![\w-])--[a-z][\w-]*"


@functools.cache
def help_of(*command):
    return flowcensus(*command, "--help").stdout


def commands():
    return re.findall(r"^  (\w+)  ", help_of().partition("Commands:")[2].partition("\n\n")[0], re.MULTILINE)


def flags_of(command):
    options = help_of(command).partition("\nOptions:\n")[2].partition("\nExamples:\n")[0]
    return set(re.findall(rf"^  (?:-\w \[ )?({FLAG})", options, re.MULTILINE))
