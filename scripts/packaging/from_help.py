"""Fills the man page or the bash completion from the program's own --help, so that neither can fall behind it.

usage: from_help.py PROGRAM man|bash TEMPLATE
"""
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

# As Boost.Program_options prints it: "  -c [ --config ] FILE (=default)   meaning".
OPTION = re.compile(r"  (?:(-\w) \[ (--[\w-]+) \]|(--[\w-]+))"
                    r"(?: ([A-Z][^a-z ]*|arg|\S+\|\S+))?(?: \(=(.*?)\))?(?: +(.*))?")


@dataclass
class Option:
    flags: list[str]
    value: str
    default: str
    meaning: str


@dataclass
class Command:
    name: str
    usage: str
    purpose: str
    options: list[Option]
    examples: list[str]


def output_of(*words: str) -> str:
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, encoding="utf-8").stdout


def parse_options(text: str) -> list[Option]:
    options: list[Option] = []
    for line in text.splitlines():
        if match := OPTION.fullmatch(line.rstrip()):
            short, paired, alone, value, default, meaning = match.groups("")
            options.append(Option([short, paired] if short else [alone], value, default, meaning))
        elif line.startswith("   "):
            options[-1].meaning = f"{options[-1].meaning} {line.strip()}".strip()
    return options


def read_command(program: str, name: str) -> Command:
    head, _, rest = output_of(program, name, "--help").partition("\nOptions:\n")
    usage, _, purpose = head.removeprefix("Usage: ").partition("\n\n")
    options, _, examples = rest.partition("\nExamples:\n")
    return Command(name, " ".join(usage.split()), purpose.strip(), parse_options(options), examples.splitlines())


def read_commands(program: str) -> list[Command]:
    listing = output_of(program, "--help").partition("Commands:\n")[2].partition("\n\n")[0]
    return [read_command(program, line.split()[0]) for line in listing.splitlines()]


def default_settings(program: str) -> str:
    return output_of(program, "run", "--check", "--set", "name=HOSTNAME")


def dotted_keys(settings: str) -> list[str]:
    paths: list[list[str]] = []
    for indent, name in re.findall(r"^( *)(\w+):", settings, re.MULTILINE):
        parents = paths[-1][: len(indent) // 2] if paths else []
        if paths and parents == paths[-1]:
            paths.pop()  # That was a section.
        paths.append([*parents, name])
    return [".".join(path) for path in paths]


def roff(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq").replace("~", r"\(ti")
    text = re.sub(r"[^\x00-\x7f]", lambda wide: rf"\[u{ord(wide[0]):04X}]", text)
    return re.sub(r"^\.", r"\\&.", text, flags=re.MULTILINE)


def man_section(command: Command) -> str:
    lines = [f".SS {command.name}", rf"\fB{roff(command.usage)}\fR", ".PP", roff(command.purpose)]
    for option in command.options:
        flags = ", ".join(rf"\fB{roff(flag)}\fR" for flag in option.flags)
        default = f" (default: {option.default})" if option.default else ""
        lines += [".TP", flags + (rf" \fI{roff(option.value)}\fR" if option.value else ""), roff(option.meaning + default)]
    return "\n".join([*lines, ".PP", "Examples:", ".PP", ".EX", *map(roff, command.examples), ".EE"])


def man_fields(program: str) -> dict[str, str]:
    return {
        "VERSION": output_of(program, "--version").split()[-1],
        "COMMANDS": "\n".join(map(man_section, read_commands(program))),
        "SETTINGS": roff(default_settings(program).rstrip()),
    }


def choice_cases(command: Command) -> list[str]:
    """A case for each option that is shown as "--flag one|two", or described as "one, two or three"."""
    shown = " ".join([command.usage, *(f"{option.flags[-1]} {option.value}" for option in command.options)])
    choices = dict(re.findall(r"(--[\w-]+) ([a-z][\w-]*(?:\|[a-z][\w-]*)+)", shown))
    for option in command.options:
        listed = re.match(r"([a-z-]+(?:, [a-z-]+)*),? or ([a-z-]+)", option.meaning)
        if listed and "FILE" not in option.value:
            choices[option.flags[-1]] = "|".join([*listed[1].split(", "), listed[2]])
    return [
        f'    "{command.name} {flag}")\n        _flowcensus_offer "{words.replace("|", " ")}"\n        return\n        ;;'
        for flag, words in choices.items()
    ]


def flag_case(command: Command) -> str:
    return f'    {command.name}) _flowcensus_offer "{" ".join(option.flags[-1] for option in command.options)}" ;;'


def bash_fields(program: str) -> dict[str, str]:
    commands = read_commands(program)
    return {
        "COMMANDS": " ".join(command.name for command in commands),
        "CHOICES": "\n".join(case for command in commands for case in choice_cases(command)),
        "KEYS": " ".join(f"{key}=" for key in dotted_keys(default_settings(program))),
        "FLAGS": "\n".join(map(flag_case, commands)),
    }


def main() -> None:
    program, kind, template = sys.argv[1:]
    fields = {"man": man_fields, "bash": bash_fields}[kind](str(Path(program).resolve()))
    text = Path(template).read_text("utf-8")
    for name, value in fields.items():
        text = text.replace(f"@{name}@", value)
    print(text, end="")


if __name__ == "__main__":
    main()
